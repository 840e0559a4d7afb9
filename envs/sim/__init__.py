"""The robot in its world: motion, contacts, sensors and sight."""
