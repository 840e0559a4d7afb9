version: 1
task: goal
algo: ppo
seed: 0
steps: 32
envs: 2
threads: 1
arguments: {}
practice:
  layout_reuse: 20
  rewards:
    collision: -10
  pool: 2
  dt: 0.3
  robot:
    base: turtlebot3
    lidar:
      beams: 144
mix: []
features:
  lidar: 4
  near: 0
  goal: true
  motion: true
  history: 1
  trail: []
  flow: 0
  map: null
  polar: null
  image: null
  cell: 0.15
  guide: null
  dock: false
  crumbs: 2
  frontiers: 0
  observations: {}
  hold: 0.6
  slowest: 0.0
network:
- 4
circular: null
teacher:
  first: 0.0
  last: 0.0
  auxiliary: 0.5
  advice: 0.5
  until: 0.4
warm_start: null
quick: true
actions: null
memory: 2
imitate: null
replay: 0.5
ppo:
  learning_rate: 1.0
  n_steps: 16
  batch_size: 512
  n_epochs: 1
  gamma: 0.98
  gae_lambda: 0.9
  clip_range: 0.2
  ent_coef: 0.002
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
  max_time: 1.0
  arguments: {}
  beside: []
  keep: last
