"""Reference points, advice, and the value of data."""
