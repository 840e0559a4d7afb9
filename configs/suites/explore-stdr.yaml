about: STDR's two large floor plans
task: explore
agents: [tour, frontier]
dataset: stdr-large
episodes: 5
