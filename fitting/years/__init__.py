"""Assessments from years of data: length compositions, and mean lengths."""
