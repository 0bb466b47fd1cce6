"""Better times for trips whose cranes and sequence are settled."""
