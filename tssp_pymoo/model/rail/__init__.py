"""Where the cranes are on their rail, and how they are kept apart."""
