"""The HTTP side: who may ask, the routes, and how errors are answered."""
