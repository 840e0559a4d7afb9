version: 1
task: explore
steps: 5e6
envs: 128
practice: {map: [rooms, rooms, rooms, maze, obstacles], max_time: 250, dt: 0.5, pool: 500, rewards: {collision: -0.4, success: 3}}
features: {lidar: 48, polar: {}, trail: [4, 15, 60], map: null, guide: null, hold: 0.5, slowest: 0}
network: [128, 96]
circular: {bearings: 16, channels: [32, 16]}
teacher: {first: 0.35, last: 0.1, auxiliary: 1.0}
ppo: {gamma: 0.98, gae_lambda: 0.9, batch_size: 512, n_steps: 32, n_epochs: 2, learning_rate: 7e-4, log_std_init: -0.7, ent_coef: 0.003}
evaluation: {times: 14, episodes: 30, max_time: 400, beside: []}
