"""The bug algorithms: they know where the goal is, and keep no map."""
