"""What each function should return, worked out a second time for `compare` to check against.

This code is slow and plain: dense numpy, scipy's distributions, bisection and quadrature. It
shares no statistical formula with the functions that it checks, and the import rules keep it so.
It does share the input checks and three tools, so it cannot expose a fault in them: `rbase`'s
`uniroot`, for Huber's constant; `rbase`'s random numbers, for `rmedde`; and `ConicProgram`, which
hands a problem to Clarabel.
"""
