"""The defaults of `capacity`, apart from it, so that the command's help need not load that."""

BACKLOG = 20  # orders
LOADS = 600
