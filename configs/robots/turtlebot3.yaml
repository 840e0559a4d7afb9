about: TurtleBot3 Burger
radius: 0.105
max_speed: 0.22
max_turn_rate: 2.84
max_acceleration: 2.5
max_turn_acceleration: 3.2
lidar: {beams: 360, fov: 6.283185307179586, range_min: 0.12, range_max: 3.5}
# Its maker's mass, and its servo's stall torque over the wheel's radius; the rest are estimates.
dynamics: {mass: 1, max_wheel_force: 40, grip: 0.7, speed_loop: {kp: 10, ki: 15}}
