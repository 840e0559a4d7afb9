about: The six scenes of Explore-Bench
task: explore
agents: [frontier, cost-based, nearest-node]
dataset: explore-bench
episodes: 10
