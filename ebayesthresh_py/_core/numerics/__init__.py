"""Fast passes over large arrays: the MAD, Gauss rules for bins, and interpolation."""
