"""ROS 1 and ROS 2 bags: their storage formats, the topics in them, and writing one."""
