"""Priors in the formats of other tools."""
