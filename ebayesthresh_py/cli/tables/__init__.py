"""A table in any format: its header, its rows, and the numbers in its cells."""
