"""From a plan and what has happened to the problem that is left."""
