# The robot of the suites circle-crossing and circle-crossing-20, between random places in several kinds of crowd.
version: 1
task: goal
steps: 2.5e6
envs: 128
arguments:
  robot:
    radius: 0.3
    holonomic: true
    max_speed: 1.0
    max_turn_rate: 2.0
    lidar: {beams: 720, fov: 6.283185307179586, range_max: 10.0}
  dt: 0.25
  goal_radius: 0.3
practice: {pool: 400, max_time: 24, rewards: {progress: 0.3, collision: -12, success: 3}}
mix:
  - {map: {generator: open-floor, area: 110}, people: 8, crowd: {base: blind, circle: 4, back: true, speed: 1.0, radius: 0.3}}
  - {map: {generator: open-floor, area: 160}, people: 10, crowd: {base: blind, circle: 5, back: true, speed: [0.7, 1.2], radius: [0.2, 0.35]}}
  - {map: {generator: open-floor, area: 200}, people: 14, crowd: {base: blind, speed: [0.5, 1.3], radius: [0.2, 0.35]}}
  - {map: {generator: open-floor, area: 400}, people: 20, crowd: {base: blind, speed: [0.7, 1.2], radius: 0.3}}
features: {lidar: 32, near: 0, flow: 32, goal: true, trail: [], hold: 0.25, slowest: -1}
network: [128, 64]
circular: {bearings: 16, channels: [32, 16]}
ppo: {gamma: 0.97, batch_size: 512, n_steps: 32, n_epochs: 2, learning_rate: 8e-4, log_std_init: -0.7, ent_coef: 0.002}
evaluation:
  times: 1
  episodes: 200
  max_time: 24
  arguments: {map: {generator: open-floor, area: 110}, people: 6, crowd: {base: blind, circle: 4, back: true, speed: 1.0, radius: 0.3}}
  beside: []
