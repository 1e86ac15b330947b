"""Sums per recruit, selection, and the stock through time."""
