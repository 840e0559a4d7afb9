"""What an agent may know too: robots, plans and briefings. Nothing here knows the state of an episode."""
