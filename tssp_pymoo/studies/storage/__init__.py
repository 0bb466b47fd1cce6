"""A study's folder, with its finished runs."""
