"""Teachers, which know the way and are there in training alone."""
