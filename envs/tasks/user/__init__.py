"""Tasks and reward terms that users write in Python."""
