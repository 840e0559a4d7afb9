version: 1
task: explore
steps: 2.5e5
envs: 32
practice: {map: [rooms, maze, obstacles], max_time: 150, rewards: {collision: -0.5}}
features:
  lidar: 36
  map: {cells: 4, span: 6}
  guide: {agent: frontier, ahead: [0.2, 0.5, 1.0, 2.0], reward: 1.0}
  hold: 0.4
  slowest: 0
ppo: {gamma: 0.95, batch_size: 256, n_steps: 64, n_epochs: 6, learning_rate: 5e-4}
evaluation: {times: 5, episodes: 8, max_time: 400, beside: [frontier]}
