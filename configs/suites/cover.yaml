about: Covering generated buildings
task: cover
agents: [tour, frontier, cost-based, nearest-node, random-target, ppo]
maps: [rooms]
episodes: 20
