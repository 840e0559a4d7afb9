about: The suite circle-crossing with 20 people, who walk to and fro across a wider circle
task: goal
arguments:
  robot:
    radius: 0.3
    holonomic: true
    max_speed: 1.0
    max_turn_rate: 2.0
    lidar: {beams: 720, fov: 6.283185307179586, range_max: 10.0}
  people: 20
  crowd: {base: blind, circle: 6.0, back: true, speed: 1.0, radius: 0.3}
  observe_people: 20
  dt: 0.25
  goal_radius: 0.3
  max_time: 50
agents: [navigator, ppo-direct, orca, social-force, dwa]
cases:
  - {name: circle of 6 m, map: open-floor, start: [0, -6, 1.5707963267948966], goal: [0, 6]}
episodes: 500
