about: CrowdNav's test, where 5 people cross a circle by ORCA and do not see the robot
task: goal
arguments:
  robot:
    radius: 0.3
    holonomic: true
    max_speed: 1.0
    max_turn_rate: 2.0
    lidar: {beams: 720, fov: 6.283185307179586, range_max: 10.0}
  people: 5
  crowd: {base: blind, circle: 4.0, speed: 1.0, radius: 0.3}
  observe_people: 5
  dt: 0.25
  goal_radius: 0.3
  max_time: 24
agents: [navigator, ppo-direct, orca, social-force, dwa]
cases:
  - {name: circle of 4 m, map: open-floor, start: [0, -4, 1.5707963267948966], goal: [0, 4]}
episodes: 500
