"""People who do not stop for the robot: walkers that avoid each other, and recorded pedestrians."""
