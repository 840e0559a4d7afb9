"""What a network is shown, computed from the briefing and the observations alone."""
