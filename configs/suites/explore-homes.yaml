about: Ten of HouseExpo's homes
task: explore
agents: [tour, ppo-targets, ppo-direct]
dataset: homes
episodes: 10
