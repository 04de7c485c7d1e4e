"""Prior families: marginal densities and posterior summaries."""
