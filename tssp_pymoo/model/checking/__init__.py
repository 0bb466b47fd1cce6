"""The physical check, which shares no timing or collision code with the solvers."""
