version: 1
method: targets
task: explore
seed: 0
steps: 4
envs: 1
threads: 1
arguments:
  max_time: 6
  map:
  - obstacles
practice:
  map:
  - rooms
  - rooms
  - rooms
  - rooms
  - generator: rooms
    furniture: 0
  - generator: rooms
    area: 70
    furniture: 0
  - generator: rooms
    area: 350
    room_area: 60
  - generator: rooms
    area: 300
    room_area: 40
    furniture: 0
  - maze
  - obstacles
  max_time: 250
  dt: 0.2
  rewards:
    progress: 0.03
    time: -15
    success: 0
guess:
  episodes: 2
  updates: 3
  batch_size: 2
  learning_rate: 0.004
  channels:
  - 2
  - 2
  - 2
  - 2
network:
- 4
temperature: 2.0
ppo:
  learning_rate: 0.001
  n_steps: 4
  batch_size: 256
  n_epochs: 4
  gamma: 0.97
  gae_lambda: 0.85
  clip_range: 0.2
  ent_coef: 0.0
  vf_coef: 0.5
  max_grad_norm: 0.5
  log_std_init: -0.5
evaluation:
  times: 1
  episodes: 1
  max_time: 400.0
  beside: []
