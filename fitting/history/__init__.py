"""The assessment through time, from lengths, catch and indices."""
