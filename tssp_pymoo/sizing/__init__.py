"""What an aisle can do, and how well its rack file fits the real crane."""
