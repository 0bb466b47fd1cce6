"""A shift as it happens: the dispatcher, and a simulation that drives it."""
