about: Every static world of the BARN challenge, under its rules
task: goal
arguments: {robot: jackal, goal_radius: 1.0, max_time: 100, on_collision: terminate, known_map: false}
agents: [navigator, dwa, vfh, apf]
dataset: barn
episodes: 1
