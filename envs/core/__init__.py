"""What the simulator and the agents share. Nothing here knows the state of an episode."""
