"""Length samples: their layouts, units and survey designs."""
