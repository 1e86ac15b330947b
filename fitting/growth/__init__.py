"""Growth and mortality from length frequencies alone, and the workflows that use them."""
