# It practises with fewer beams than the robot has, which is faster: the sectors read the same.
version: 1
task: cover
quick: true
steps: 2e6
envs: 128
practice: {map: rooms, max_time: 900, dt: 1.0, pool: 200, robot: {lidar: {beams: 160}}, rewards: {progress: 0.4, collision: -0.4, success: 3}}
features: {lidar: 32, near: 16, frontiers: 16, trail: [10, 40, 160], map: null, guide: null, hold: 1.0, slowest: 0}
network: [128, 128]
circular: {bearings: 16, channels: [32, 8]}
actions: [3, 5]
teacher: {first: 0.2, last: 0.1, auxiliary: 0.5, advice: 0.3, until: 0.2}
ppo: {gamma: 0.98, gae_lambda: 0.9, n_steps: 16, batch_size: 512, n_epochs: 2, learning_rate: 3e-3, ent_coef: 0.002}
evaluation: {times: 6, episodes: 6, max_time: 1500, beside: [frontier], keep: last}
