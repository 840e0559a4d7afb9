about: The small disc of the STDR simulator, with five sonars
radius: 0.1
max_speed: 0.3
max_turn_rate: 0.3
lidar: {beams: 667, fov: 4.188, range_min: 0.06, range_max: 10.09}
sonars:  # ahead, at ±90° and at ±160°
  - {angle: 0.0, cone: 0.87, range_min: 0.15, range_max: 3.0}
  - {angle: 1.570796, cone: 0.87, range_min: 0.15, range_max: 3.0}
  - {angle: -1.570796, cone: 0.87, range_min: 0.15, range_max: 3.0}
  - {angle: 2.792527, cone: 0.87, range_min: 0.15, range_max: 3.0}
  - {angle: -2.792527, cone: 0.87, range_min: 0.15, range_max: 3.0}
# Estimates.
dynamics: {mass: 1.5, max_wheel_force: 5, grip: 0.8, speed_loop: {kp: 15, ki: 22.5}}
