"""How an observation depends on its effect: densities, and matrices of them."""
