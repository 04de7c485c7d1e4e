"""The doors to the engine."""
