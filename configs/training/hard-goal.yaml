# The shipped `ppo-hard`, with `--minutes 30`. It practises on odometry that drifts about as little as SLAM does.
version: 1
base: goal-quick
steps: 2e7
arguments: {map: maze, pose: odometry, clutter: 6, robot: {base: jackal, length: 0.7, width: 0.45, lidar: {beams: 90, range_max: 2}}}
practice: {realism: {base: harsh, odometry_error: [0, 1]}, pool: 500, dt: 0.2, rewards: {collision: -20, time: -8}}
features: {lidar: 32, near: 32, clearance: 48, crumbs: 16, frontiers: 16, toward: 16, commands: 3, body: true, slam: true, hold: 0.4, top: [1.4, 1.8], slowest: -0.25}
network: [192, 128]
circular: {bearings: 16, channels: [32, 12]}
actions: [6, 7]
teacher: {until: 0.05}
ppo: {gamma: 0.99, n_steps: 32, batch_size: 1024, n_epochs: 2, learning_rate: 1.4e-3}
evaluation: {times: 4, episodes: 40, arguments: {realism: harsh}, beside: []}
