"""The search's defaults, apart from the solvers, so that the command's help need not load those."""

SEED = 1
ALGORITHM = "ls"
