about: TurtleBot 4 Lite in its safe mode, whose lidar faces left; its accelerations are estimates
radius: 0.171
max_speed: 0.31
max_turn_rate: 1.9
max_acceleration: 0.9
max_turn_acceleration: 7.7
lidar: {beams: 720, fov: 6.283185307179586, range_min: 0.15, range_max: 12.0, mount: [0.004, 0.0, 1.5707963267948966]}
# Its maker's mass; the rest are estimates.
dynamics: {mass: 3.3, max_wheel_force: 12, grip: 0.7, speed_loop: {kp: 33, ki: 49.5}}
