"""A dispatcher's state as JSON."""
