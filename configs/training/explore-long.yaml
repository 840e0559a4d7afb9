# The shipped `ppo-direct`, with `--minutes 25`.
version: 1
base: explore-quick
steps: 1.2e7
envs: 192
practice: {map: [rooms, rooms, rooms, rooms, rooms, rooms, maze, obstacles], max_time: 250, pool: 300, rewards: {collision: -2.5, success: 5, time: -12}}
network: [160, 128]
circular: {bearings: 16, channels: [32, 12]}
memory: 64
replay: 0.3
teacher: {first: 0.25, last: 0.1, auxiliary: 0.5, until: 0.04}
ppo: {gamma: 0.985, n_steps: 32, batch_size: 1536, learning_rate: 2e-3, ent_coef: 0.003}
evaluation: {times: 5, episodes: 10, beside: []}
