version: 1
task: goal
steps: 1e6
practice: {layout_reuse: 20}
features: {lidar: 36, goal: true, history: 2, hold: 0.5, slowest: 0}
ppo: {gamma: 0.99, batch_size: 512, n_steps: 64, n_epochs: 5, log_std_init: -1}
evaluation: {episodes: 100, beside: [navigator, vfh]}
