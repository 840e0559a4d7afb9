about: A disc with the speeds and lidar range of Explore-Bench
radius: 0.08
max_speed: 0.5
max_turn_rate: 1.0
lidar: {beams: 360, fov: 6.283185307179586, range_min: 0.05, range_max: 7.0}
# Estimates.
dynamics: {mass: 1, max_wheel_force: 5, grip: 0.8, speed_loop: {kp: 10, ki: 15}}
