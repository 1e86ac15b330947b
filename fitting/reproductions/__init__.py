"""Methods that are here to reproduce a paper or a peer. No other result rests on them."""
