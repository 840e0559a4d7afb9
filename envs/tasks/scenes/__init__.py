"""Drawing all that is fixed before an episode starts."""
