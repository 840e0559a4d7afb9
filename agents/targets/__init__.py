"""Choosing among the candidate targets of `tour`: by a learner's actions, or by a trained network."""
