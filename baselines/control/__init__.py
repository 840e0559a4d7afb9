"""From paths and scans to velocities."""
