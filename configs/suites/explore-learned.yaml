about: The trained explorers on generated rooms, beside tour, and beside tour with the four settings of ppo-targets
task: explore
agents:
  - ppo-targets
  - ppo-direct
  - tour
  - {name: tour, label: tour retuned, settings: {lead_in: 7, haste: 3.5, price: 17, endgame: 0.08}}
maps: [rooms]
episodes: 100
