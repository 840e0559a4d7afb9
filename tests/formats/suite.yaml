version: 1
task: cover
arguments: {robot: robot.yaml, cover_radius: 0.5, max_time: 3}
agents:
  - frontier
  - {name: cost-based, label: near first, settings: {weights: {distance: 12}}}
maps: [{generator: maze, area: 40}]
cases:
  - {map: map.yaml, name: lobby, start: [1, 1, 0]}
episodes: 1
seed: 0
episode_timeout: 600
