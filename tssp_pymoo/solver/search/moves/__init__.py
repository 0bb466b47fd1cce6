"""The compiled changes that the annealing tries on a plan."""
