"""Samplers, diagnostics, workflows and result objects. Not public."""
