"""The Gymnasium side: maps, simulator, tasks and the environment."""
