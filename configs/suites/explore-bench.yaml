about: The six scenes of Explore-Bench
task: explore
agents: [tour, ppo-targets, frontier, cost-based, nearest-node, ppo, ppo-direct]
dataset: explore-bench
episodes: 20
