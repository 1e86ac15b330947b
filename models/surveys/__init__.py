"""Conversion between survey methods."""
