version: 1
task: cover
steps: 1.5e6
envs: 128
practice: {map: [rooms, rooms, obstacles], max_time: 900, dt: 1.0, pool: 300, rewards: {progress: 0.4, collision: -0.4, success: 3}}
features: {lidar: 32, polar: {}, trail: [10, 40, 160], map: null, guide: null, hold: 1.0, slowest: 0}
network: [128, 96]
circular: {bearings: 16, channels: [32, 16]}
teacher: {first: 0.2, last: 0.1, auxiliary: 0.5}
ppo: {gamma: 0.98, gae_lambda: 0.9, batch_size: 512, n_steps: 32, n_epochs: 2, learning_rate: 8e-4, log_std_init: -0.7}
evaluation: {times: 3, episodes: 12, max_time: 1500, beside: []}
