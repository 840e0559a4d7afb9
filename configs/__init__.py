"""Shipped YAML, and the strict reading and safe writing of users' files."""
