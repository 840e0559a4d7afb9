# Written by roamgym calibrate. What the bag cannot tell:
# - The body's size: it is that of explorer. Measure yours, and change it.
# - max_speed: it was driven at up to 0.50 m/s, and may be able to go faster.
# - max_acceleration: no limit shows in the bag, so there is none.
# - max_turn_rate: it was driven at up to 1.00 rad/s, and may be able to go faster.
# - max_turn_acceleration: no limit shows in the bag, so there is none.
# - range_error is the scatter from beam to beam. An error that beams share does not show.
# - odometry_error and plan_error. These, and all else that was not fitted, are ideal.
version: 1
about: Calibrated from drive
radius: 0.08
holonomic: false
max_speed: 0.5
max_acceleration: null
max_turn_rate: 1.0
max_turn_acceleration: null
lidar:
  beams: 180
  fov: 6.283185307179586
  range_min: 0.05
  range_max: 4.0
  mount: [0.0, 0.0, 0.0]
realism:
  delay: [0.132, 0.192]
  lag: [0.205, 0.265]
  gain: [0.999, 1.079]
  scan_rate: 7.4
  range_error: [0.007, 0.011]
  dropout: [0.031, 0.051]
