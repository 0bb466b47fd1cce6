"""A dispatcher's limits, apart from it, so that the command's help need not load that."""

REMEMBER = 86_400.0  # seconds
MAX_WAIT = 1800.0  # seconds
TOLERANCE = 0.05  # columns
REPORT_EVERY = 1.0  # seconds between the positions that a simulated crane reports
