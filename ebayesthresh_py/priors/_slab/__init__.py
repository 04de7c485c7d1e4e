"""A spike at zero plus a Laplace or quasi-Cauchy slab (Johnstone and Silverman 2005)."""
