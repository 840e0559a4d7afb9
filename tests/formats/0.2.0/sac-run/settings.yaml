version: 1
task: goal
algo: sac
seed: 0
steps: 32
envs: 4
threads: 1
arguments: {}
practice:
  layout_reuse: 20
  rewards:
    collision: -8
  pool: 500
  dt: 0.2
  realism:
    scan_rate: 100
  map: obstacles
mix:
- people: 0
- people: 2
  crowd: busy
- people: 4
  crowd: busy
- people: 4
  crowd: busy
  realism: typical
features:
  lidar: 4
  near: 0
  goal: true
  motion: true
  history: 1
  trail:
  - 6.0
  - 25.0
  flow: 2
  map: null
  polar: null
  image: null
  cell: 0.15
  guide: null
  observations: {}
  hold: 0.4
  slowest: -0.3
network:
- 4
circular: null
teacher: null
warm_start: null
ppo:
  learning_rate: 0.0008
  n_steps: 32
  batch_size: 512
  n_epochs: 3
  gamma: 0.985
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.005
  vf_coef: 0.5
  max_grad_norm: 0.5
  log_std_init: -0.8
sac:
  learning_rate: 0.001
  buffer_size: 32
  learning_starts: 8
  batch_size: 8
  gradient_steps: 8
  gamma: 0.98
  tau: 0.01
evaluation:
  times: 1
  episodes: 1
  max_time: 2.0
  arguments:
    people: 4
    crowd: busy
  beside: []
