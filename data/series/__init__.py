"""Catches and indices of abundance, by year."""
