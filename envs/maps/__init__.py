"""One reader for each map format, one generator for each kind of building."""
