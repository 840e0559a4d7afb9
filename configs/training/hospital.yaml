version: 1
task: hospital
steps: 8e5
envs: 32
practice: {pose: exact, max_time: 120, rewards: {progress: 0.2, visit: 1, success: 1, collision: -3}}
features:
  lidar: 32
  history: 2
  guide: {agent: courier, settings: {controller: pure-pursuit}, ahead: [0.25, 0.5, 1.0], brake: true, reward: 1.0}
  hold: 0.2
ppo: {gamma: 0.96, batch_size: 256, n_steps: 64, n_epochs: 6, learning_rate: 5e-4}
evaluation: {times: 8, episodes: 20, max_time: 200, beside: [courier]}
