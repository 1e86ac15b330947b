"""FishBase's tables, as rfishbase distributes them."""
