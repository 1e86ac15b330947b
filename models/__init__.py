"""Equations and PyMC model builders: no files, sampling or printing. Not public."""
