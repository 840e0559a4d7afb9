about: STDR's two small floor plans
task: cover
agents: [tour, frontier, cost-based, nearest-node, random-target, ppo, ppo-direct]
dataset: stdr-small
episodes: 3
