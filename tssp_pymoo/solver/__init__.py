"""What makes the schedules. `planning` has `solve` and `replan`, and is the place to start.

It runs the annealing in `search` and the bounds in `exact`. Both work on the compiled model in
`core`, as the pymoo problem does.
"""
