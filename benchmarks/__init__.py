"""Speed beside peers, and reproductions of published simulations."""
