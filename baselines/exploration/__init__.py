"""Where to go next in a building that is not yet known."""
