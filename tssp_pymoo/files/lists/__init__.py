"""From the rows of an order list to its orders. `../instances.py` calls these."""
