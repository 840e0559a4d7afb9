"""`roamgym ros`: an agent that drives a robot over ROS 2, and the simulator as such a robot. Only `node` needs ROS."""
