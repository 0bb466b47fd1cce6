"""Defaults and limits that the command's help shows, so that it need not load the solver."""


# The search's defaults, apart from the solvers, so that the command's help need not load those.

SEED = 1
ALGORITHM = "ls"


# A dispatcher's limits, apart from it, so that the command's help need not load that.

REMEMBER = 86_400.0  # seconds
MAX_WAIT = 1800.0  # seconds
TOLERANCE = 0.05  # columns
REPORT_EVERY = 1.0  # seconds between the positions that a simulated crane reports


# The defaults of `capacity`, apart from it, so that the command's help need not load that.

BACKLOG = 20  # orders
LOADS = 600
