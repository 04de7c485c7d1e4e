"""The matrix of each observation's density at each atom, and fast products with it."""
