version: 1
about: ''
task: goal
arguments:
  robot:
    base: turtlebot3
    lidar:
      beams: 30
      mount:
      - 0.05
      - 0
      - 0
  realism: typical
  people: 1
  crowd: busy
  max_time: 1
  reward_terms:
    smooth: mine:smooth
agents:
- name: mine:Ahead
  label: ahead
  settings:
    speed: 0.4
- name: dwa
  label: dwa
  settings: {}
cases:
- map:
    generator: open-floor
    area: 36
  name: all
- map:
    generator: open-floor
    area: 49
  name: other
episodes: 1
seed: 0
