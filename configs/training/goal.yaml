version: 1
task: goal
steps: 6e5
practice: {layout_reuse: 20, rewards: {collision: -10}}
features: {lidar: 36, near: 18, goal: true, trail: [6, 25], hold: 0.6, slowest: 0}
# Without the entropy bonus the noise dies away, and the policy learns to shave corners.
ppo: {gamma: 0.98, batch_size: 512, n_steps: 64, n_epochs: 8, learning_rate: 6e-4, log_std_init: -1, ent_coef: 0.015}
evaluation: {times: 6, episodes: 200, beside: [navigator, vfh]}
