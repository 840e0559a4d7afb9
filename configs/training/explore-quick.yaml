# Episodes are long and the teacher pays to the end, so that it learns the way back to far rooms.
version: 1
task: explore
quick: true
steps: 2e6
envs: 128
practice: {map: rooms, max_time: 500, dt: 0.5, pool: 200, robot: {lidar: {beams: 180}}, rewards: {collision: -1.5, success: 3, time: -40}}
features: {lidar: 48, near: 16, crumbs: 16, frontiers: 16, trail: [4, 15, 60], map: null, guide: null, hold: 0.5, slowest: -1}
network: [128, 128]
circular: {bearings: 16, channels: [32, 8]}
actions: [5, 5]
teacher: {first: 0.25, last: 0.25, auxiliary: 1, advice: 0.5, until: 0.2}
ppo: {gamma: 0.98, gae_lambda: 0.9, n_steps: 16, batch_size: 512, n_epochs: 2, learning_rate: 3e-3, ent_coef: 0.002}
evaluation: {times: 6, episodes: 10, max_time: 300, beside: [cost-based, frontier], keep: last}
