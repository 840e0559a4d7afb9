"""`roamgym train`, and the environment that Stable-Baselines3 is given."""
