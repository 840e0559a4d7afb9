"""Measuring a robot from its bag: its lidar, its limits, and how it answers commands."""
