version: 1
base: turtlebot3
radius: 0.17
max_speed: 0.4
lidar: {beams: 90, fov: 6.283, range_min: 0.15, range_max: 12}
sonars:
  - {angle: 3.14, cone: 0.5, range_min: 0.2, range_max: 2}
