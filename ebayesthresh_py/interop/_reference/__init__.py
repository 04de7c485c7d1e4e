"""What each function should return, worked out a second time for `compare` to check against.

This code is slow and plain: dense numpy, scipy's distributions, bisection and quadrature. It
shares no formula with the functions that it checks, and the import rules keep it so.
"""
