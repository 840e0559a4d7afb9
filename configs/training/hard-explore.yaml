# The shipped `ppo-hard`, with `--minutes 30`. Its map is drawn by the raw odometry.
version: 1
base: explore-quick
steps: 2e7
envs: 192
arguments:
  pose: odometry
  realism: harsh
  on_collision: terminate
  clutter: 10
  goal_coverage: 0.95
  robot: {base: turtlebot4, lidar: {beams: 90, fov: 1.5, range_max: 3, mount: [0, 0, 0]}}
practice: {max_time: 400, dt: 0.25, pool: 300, rewards: {collision: -15, success: 5, time: -12}}
features: {lidar: 32, near: 32, clearance: 48, commands: 2, body: true, slowest: 0}
network: [192, 128]
circular: {bearings: 16, channels: [32, 12]}
actions: [4, 7]
teacher: {first: 0.25, last: 0.1, auxiliary: 0.5, until: 0.04}
ppo: {gamma: 0.985, n_steps: 32, batch_size: 1024, n_epochs: 2, learning_rate: 1.4e-3, ent_coef: 0.003}
evaluation: {times: 2, episodes: 20, max_time: null, beside: []}
