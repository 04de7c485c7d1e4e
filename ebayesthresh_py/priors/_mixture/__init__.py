"""Priors that are an atom plus normal, Laplace or uniform components."""
