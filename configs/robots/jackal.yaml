about: Clearpath Jackal, the robot of the BARN challenge
length: 0.42
width: 0.33
max_speed: 2.0
max_turn_rate: 1.57
max_acceleration: 10.0
max_turn_acceleration: 20.0
lidar: {beams: 720, fov: 4.712, range_min: 0.1, range_max: 30.0}
# Its maker's mass; the rest are estimates.
dynamics: {mass: 17, max_wheel_force: 90, grip: 0.9, speed_loop: {kp: 170, ki: 255}}
