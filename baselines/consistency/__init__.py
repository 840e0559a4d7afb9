"""Whether scans, odometry and map agree, checked scan by scan."""
