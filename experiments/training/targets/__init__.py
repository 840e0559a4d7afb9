"""Training `ppo-targets`: first a guess of the unseen floor, and then a scorer of candidate targets."""
