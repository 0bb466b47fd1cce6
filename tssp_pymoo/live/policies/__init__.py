"""Planning the next trips, by a search, a rule, an algorithm or a function of the user."""
