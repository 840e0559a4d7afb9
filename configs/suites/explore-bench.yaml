about: The six scenes of Explore-Bench
task: explore
agents: [tour, ppo-targets, frontier, cost-based, nearest-node, ppo]
dataset: explore-bench
episodes: 20
