"""Single values: how they are declared and checked, and how people write them."""
