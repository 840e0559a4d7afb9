about: The six scenes of Explore-Bench
task: explore
agents: [frontier, cost-based, nearest-node, ppo]
dataset: explore-bench
episodes: 10
