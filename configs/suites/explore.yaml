about: Exploring generated buildings
task: explore
agents: [tour, frontier, cost-based, nearest-node, random-target, ppo, ppo-direct]
maps: [rooms, maze]
episodes: 20
