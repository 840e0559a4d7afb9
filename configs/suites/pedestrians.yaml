about: Crossings of 10 m through the recorded pedestrians of ETH and UCY, who do not see the robot
task: goal
arguments:
  robot:
    radius: 0.25
    max_speed: 1.0
    max_turn_rate: 2.0
    max_acceleration: 2.0
    max_turn_acceleration: 4.0
    lidar: {beams: 720, fov: 6.283185307179586, range_max: 10.0}
  crowd: {radius: 0.2, grace: 1.5}
  observe_people: 10
  goal_radius: 0.5
  max_time: 40
agents: [navigator, orca, social-force, dwa]
dataset: pedestrians
episodes: 100
