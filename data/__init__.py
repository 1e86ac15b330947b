"""Bundled tables and posteriors, and readers for users' files. Not public."""
