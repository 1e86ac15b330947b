"""Many stocks at once."""
