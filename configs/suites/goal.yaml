about: Reaching a goal among generated obstacles, with the map unknown
task: goal
agents: [navigator, dwa, vfh, apf, tangent-bug, bug2, bug1, bug0, ppo, ppo-direct]
maps: [obstacles]
episodes: 200
