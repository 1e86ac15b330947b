"""What results share: their record and assumptions, saving, and display."""
