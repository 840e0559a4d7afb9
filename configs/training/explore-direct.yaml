version: 1
task: explore
steps: 1e7
envs: 128
practice: {map: [rooms, rooms, maze, obstacles], max_time: 250, dt: 0.25, pool: 500, rewards: {collision: -0.3, success: 3}}
features: {lidar: 48, polar: {}, map: null, guide: null, hold: 0.5, slowest: 0}
network: [128, 64]
circular: {bearings: 16, channels: [32, 16]}
teacher: {first: 0.3, last: 0.1}
ppo: {gamma: 0.98, gae_lambda: 0.9, batch_size: 1024, n_steps: 64, n_epochs: 3, learning_rate: 1e-3, log_std_init: -0.7}
evaluation: {times: 20, episodes: 30, max_time: 400, beside: []}
