"""The studies behind docs/validation.md. Tests run some of them briefly."""
