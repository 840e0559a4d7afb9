"""`roamgym compare`: agents on the same episodes, and the figures that come of it."""
