about: Exploring cluttered rooms through a narrow, short lidar, on harsh odometry and with no touch
task: explore
arguments:
  pose: odometry
  realism: harsh
  on_collision: terminate
  clutter: 10
  goal_coverage: 0.95
  robot: {base: turtlebot4, lidar: {beams: 90, fov: 1.5, range_max: 3, mount: [0, 0, 0]}}
agents: [tour, ppo-hard, frontier, cost-based]
maps: [rooms]
episodes: 200
