"""Policies: each wires baselines to observations."""
