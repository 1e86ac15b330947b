"""Importance sampling, NUTS, and where and how visibly they run."""
