"""Gamma, beta and inverse gamma priors, and mixtures of them, for rates, chances and variances."""
