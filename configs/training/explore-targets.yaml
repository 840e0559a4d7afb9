version: 1
method: targets
task: explore
steps: 6144
envs: 4
practice:
  map:
    - rooms
    - rooms
    - rooms
    - rooms
    - {generator: rooms, furniture: 0}
    - {generator: rooms, area: 70, furniture: 0}
    - {generator: rooms, area: 350, room_area: 60}
    - {generator: rooms, area: 300, room_area: 40, furniture: 0}
    - maze
    - obstacles
  max_time: 250
  dt: 0.2
  rewards: {progress: 0.03, time: -15, success: 0}
guess: {episodes: 560, updates: 5000, batch_size: 16, learning_rate: 4e-3, channels: [16, 24, 40, 64]}
network: [32, 32]
temperature: 2
ppo: {learning_rate: 1e-3, n_steps: 128, batch_size: 128, n_epochs: 4, gamma: 0.97, gae_lambda: 0.85}
evaluation: {times: 1, episodes: 30, max_time: 400, beside: []}
