"""Life histories from a fitted model, known traits or local fish."""
