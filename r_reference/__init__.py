"""Cases that run in both languages, R's recorded answers, and the compatibility report."""
