"""Plans that are built in one go: the warehouse rules, and the construction."""
