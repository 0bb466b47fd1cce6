"""All that a dispatcher knows, and what follows from that."""
