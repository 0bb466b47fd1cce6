"""The two ways in which planned trips reach the cranes. One planner serves both.

`whole_trips.py` hands over a trip with the holds that keep it safe. `commands.py` takes it apart,
and hands over one drive, pick or drop at a time.
"""
