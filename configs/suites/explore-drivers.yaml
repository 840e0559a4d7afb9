about: tour and frontier with each other's drivers, which parts where they go from how they drive
task: explore
agents:
  - tour
  - frontier
  - {name: frontier, label: frontier with mpc, settings: {driver: mpc}}
  - {name: tour, label: tour with pure-pursuit, settings: {driver: pure-pursuit}}
maps: [rooms]
episodes: 30
