about: TU Eindhoven's holonomic PICO; its size and acceleration are estimates
length: 0.35
width: 0.41
holonomic: true
max_speed: 0.5
max_turn_rate: 1.2
max_acceleration: 1.0
max_turn_acceleration: 3.0
lidar: {beams: 1000, fov: 4.0, range_min: 0.01, range_max: 10.0}
# Estimates.
dynamics: {mass: 15, max_wheel_force: 40, grip: 0.6, speed_loop: {kp: 150, ki: 225}}
