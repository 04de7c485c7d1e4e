"""How the two answers are compared, for each function."""
