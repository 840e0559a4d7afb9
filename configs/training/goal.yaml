version: 1
task: goal
steps: 2e6
practice: {layout_reuse: 20}
features: {lidar: 36, goal: true, history: 2, hold: 0.5}
evaluation: {episodes: 100, beside: [navigator, vfh]}
