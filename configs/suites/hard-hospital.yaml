about: The hospital among ten busy people, with a plan that is up to 25 cm off, on harsh odometry and with no touch
task: hospital
arguments:
  pose: odometry
  realism: {base: harsh, plan_error: [0.1, 0.25]}
  on_collision: terminate
  people: 10
  crowd: busy
  clutter: 6
  max_time: 200
agents: [courier, ppo-hard, waypoint-fsm]
maps: [hospital]
episodes: 200
