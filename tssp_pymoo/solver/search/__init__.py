"""The compiled local search: moves, annealing, construction and retiming."""
