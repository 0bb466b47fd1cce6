"""Simulated cranes, and the shift that they work."""
