# It learns to drive along the guide's path among people, on a late and noisy robot as well as an ideal one.
version: 1
task: hospital
steps: 4.5e5
envs: 32
practice:
  pose: exact
  pool: 300
  dt: 0.2
  max_time: 120
  realism: {scan_rate: 100}  # all but ideal, and it has `scan_age` as the rest of the mix do
  rewards: {progress: 0.2, visit: 1, success: 1, collision: -6}
mix:
  - {people: 6, crowd: busy}
  - {people: 6, crowd: busy, realism: typical}
  - {people: 3, crowd: busy, realism: typical}
  - {people: 2, realism: harsh}
features: {lidar: 32, near: 16, flow: 16, history: 1, trail: [3], hold: 0.2, slowest: -0.15}  # the lidar is blind behind
ppo: {gamma: 0.96, batch_size: 256, n_steps: 64, n_epochs: 6, learning_rate: 6e-4, log_std_init: -0.8}
evaluation: {times: 1, episodes: 10, max_time: 300, arguments: {people: 6, crowd: busy}, beside: []}
