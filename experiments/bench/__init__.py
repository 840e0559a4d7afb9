"""`roamgym bench`: what things cost, in CartPole-v1 steps."""
