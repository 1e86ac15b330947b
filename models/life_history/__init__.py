"""Growth, mortality, the regressions, and the chain that joins them."""
