version: 1
task: escape
steps: 3e5
practice: {layout_reuse: 10, max_time: 60}
features: {lidar: 48, near: 16, trail: [4], hold: 0.4, slowest: 0}
ppo: {gamma: 0.98, batch_size: 512, n_steps: 64, n_epochs: 8, learning_rate: 6e-4, log_std_init: -1, ent_coef: 0.01}
evaluation: {times: 4, episodes: 50, max_time: 100, beside: [gap-seeker]}
