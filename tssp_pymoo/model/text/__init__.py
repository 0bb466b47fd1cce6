"""Times, quantities, names and counts, as people write them."""
