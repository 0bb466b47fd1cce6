"""Several aisles as one wave."""
