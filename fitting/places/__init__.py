"""Compares places across all their species."""
