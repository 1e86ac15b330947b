"""A length sample's statistics and frequencies."""
