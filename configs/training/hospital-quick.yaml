# It learns with the exact pose. On odometry the particle filter gives that.
# It practises with fewer beams than the robot has, which is faster: the sectors read the same.
version: 1
task: hospital
quick: true
steps: 3e6
envs: 256
practice: {pose: exact, max_time: 150, dt: 0.2, pool: 300, robot: {lidar: {beams: 144}}, rewards: {progress: 1, visit: 3, success: 1, collision: -8}}
features: {lidar: 36, near: 18, history: 1, dock: true, crumbs: 12, trail: [4, 20], guide: null, hold: 0.4, slowest: -0.5}
actions: [4, 3, 5]
teacher: {first: 0, last: 0, auxiliary: 0.5, advice: 2, until: 0.5}
ppo: {gamma: 0.98, gae_lambda: 0.9, n_steps: 16, batch_size: 512, n_epochs: 1, learning_rate: 3e-3, ent_coef: 0.002}
evaluation: {times: 4, episodes: 10, max_time: 200, beside: [courier], keep: last}
