"""Recordings of real robots: CARMEN logs and ROS bags, as scans with odometry."""
