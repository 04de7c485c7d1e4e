"""How an observation depends on its parameter."""
