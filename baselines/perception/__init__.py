"""From ranges to things."""
