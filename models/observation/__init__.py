"""What a sample would show: mean lengths, compositions, peaks and aged fish."""
