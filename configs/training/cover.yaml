version: 1
task: cover
steps: 1.5e5
envs: 32
practice: {map: [rooms, obstacles], max_time: 400, rewards: {progress: 0.3, collision: -0.5}}
features:
  lidar: 24
  map: {cells: 4, span: 4}
  guide: {agent: frontier, ahead: [0.2, 0.5, 1.0, 2.0], reward: 1.0}
  hold: 0.8
  slowest: 0
ppo: {gamma: 0.95, batch_size: 256, n_steps: 64, n_epochs: 6, learning_rate: 5e-4}
evaluation: {times: 3, episodes: 5, max_time: 1200, beside: [frontier]}
