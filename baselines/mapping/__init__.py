"""From scans to maps."""
