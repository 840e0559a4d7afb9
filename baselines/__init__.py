"""Classical robotics algorithms on plain arrays, usable without an environment."""
