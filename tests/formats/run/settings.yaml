version: 1
task: goal
algo: ppo
seed: 0
steps: 4096
envs: 4
threads: 1
arguments: {}
practice:
  layout_reuse: 20
  rewards:
    collision: -10
features:
  lidar: 6
  near: 4
  goal: true
  motion: true
  history: 2
  trail:
  - 6.0
  - 25.0
  map:
    cells: 2
    span: 6.0
  guide: null
  hold: 0.6
  slowest: 0.0
network:
- 8
ppo:
  learning_rate: 0.0006
  n_steps: 16
  batch_size: 512
  n_epochs: 8
  gamma: 0.98
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.015
  vf_coef: 0.5
  max_grad_norm: 0.5
  log_std_init: -1.0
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
  max_time: 3.0
  beside: []
