about: A long, quick robot with a sparse, short lidar in a cluttered maze, on harsh odometry and with no touch
task: goal
arguments:
  pose: odometry
  realism: harsh
  on_collision: terminate
  clutter: 6
  robot: {base: jackal, length: 0.7, width: 0.45, lidar: {beams: 90, range_max: 2}}
agents: [navigator, ppo-hard, dwa]
maps: [maze]
episodes: 200
