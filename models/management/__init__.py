"""Management rules, and the loop that tests them."""
