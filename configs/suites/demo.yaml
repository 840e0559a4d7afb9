about: A small comparison on generated buildings
task: explore
agents: [tour, frontier, ppo-direct, cost-based]
maps:
  - {generator: rooms, area: 120}
  - {generator: maze, area: 80}
arguments: {max_time: 400}
episodes: 3
