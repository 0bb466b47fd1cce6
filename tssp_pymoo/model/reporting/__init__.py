"""A schedule and a shift in words and figures."""
