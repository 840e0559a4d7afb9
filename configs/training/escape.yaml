version: 1
task: escape
steps: 1e6
practice: {layout_reuse: 10, max_time: 60}
features: {lidar: 48, history: 2, hold: 0.3, slowest: 0}
evaluation: {episodes: 50, max_time: 100, beside: [gap-seeker]}
