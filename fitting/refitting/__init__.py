"""Refitting the regressions to new studies, and judging the result."""
