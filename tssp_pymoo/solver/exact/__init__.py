"""The lower bound and the exact model."""
