"""When trips are made. `placing.py` picks one of the two timings for the rack's `dwell`."""
