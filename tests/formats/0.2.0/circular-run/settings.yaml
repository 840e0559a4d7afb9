version: 1
task: explore
algo: ppo
seed: 0
steps: 32
envs: 4
threads: 1
arguments: {}
practice:
  map: obstacles
  max_time: 250
  rewards:
    collision: -0.4
    success: 3
  dt: 0.5
  pool: 2
mix:
- noise: 0
- realism:
    lag: 0.2
features:
  lidar: 8
  near: 0
  goal: false
  motion: true
  history: 1
  trail:
  - 4.0
  - 15.0
  - 60.0
  flow: 0
  map: null
  polar:
    bearings: 16
    rings: 7
    nearest: 0.8
    farthest: 10.0
    layers:
    - wall
    - frontier
    - visits
  image: null
  cell: 0.15
  guide: null
  observations: {}
  hold: 0.5
  slowest: 0.0
network:
- 4
circular:
  bearings: 4
  channels:
  - 2
teacher:
  first: 0.35
  last: 0.1
  auxiliary: 1.0
warm_start: null
ppo:
  learning_rate: 0.0007
  n_steps: 8
  batch_size: 32
  n_epochs: 2
  gamma: 0.98
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.003
  vf_coef: 0.5
  max_grad_norm: 0.5
  log_std_init: -0.7
sac:
  learning_rate: 0.001
  buffer_size: 300000
  learning_starts: 5000
  batch_size: 256
  gradient_steps: 8
  gamma: 0.98
  tau: 0.01
evaluation:
  times: 1
  episodes: 1
  max_time: 2.0
  arguments: {}
  beside: []
