# The task's own robot, with and without people who walk at a real pace.
version: 1
task: goal
steps: 1.5e6
envs: 128
practice: {pool: 500, dt: 0.2, realism: {scan_rate: 100}, rewards: {collision: -8}}
mix: [{people: 0}, {people: 2, crowd: busy}, {people: 4, crowd: busy}, {people: 4, crowd: busy, realism: typical}]
features: {lidar: 48, near: 16, flow: 16, goal: true, trail: [6, 25], hold: 0.4, slowest: -0.3}
network: [128, 96]
circular: {bearings: 16, channels: [32, 16]}
ppo: {gamma: 0.985, batch_size: 512, n_steps: 32, n_epochs: 3, learning_rate: 8e-4, log_std_init: -0.8, ent_coef: 0.005}
evaluation: {times: 3, episodes: 100, arguments: {people: 4, crowd: busy}, beside: []}
