about: cost-based beside the weights that roamgym tune found for it, on seeds that the search did not play
task: explore
agents:
  - {name: cost-based, label: cost-based tuned, settings: {weights: {distance: 7.698, topology: 0.1702, coverage: 12.01, rotation: 1.861}}}
  - cost-based
maps: [rooms]
seed: 3000000
episodes: 60
