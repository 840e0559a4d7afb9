"""A generator for each kind of building."""
