about: Covering generated buildings
task: cover
agents: [tour, frontier, cost-based, nearest-node, random-target, ppo, ppo-direct]
maps: [rooms]
episodes: 20
