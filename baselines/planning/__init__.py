"""From maps to paths."""
