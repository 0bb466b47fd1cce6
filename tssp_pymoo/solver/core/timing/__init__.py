"""When trips are made. Whatever depends on the rack's `dwell` is answered here.

There are two ways of timing. `envelopes.py` is the paper's, for cranes that go home after each
trip. `clearances.py` is for cranes that stay, and takes twice as long. Other code asks these
modules, which answer for either:

- `trip_shapes.py`: which orders are worth one trip, and where a trip begins and ends.
- `placing.py`: the times of a plan's trips.
- `started_trips.py`: the trips that have begun, which go before a plan.
- `drives.py`: the drives between trips, and the pauses within them.

`links.py` has the links, which both timings keep alike. Two modules give a timed plan other
times: `retiming.py` the best ones, and `delays.py` those that delays lead to.
"""
