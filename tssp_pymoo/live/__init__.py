"""A shift as it happens: the dispatcher, and a simulation that drives it.

`dispatcher.py` has the public calls. Behind it, each folder has one job:

- `state` is all that a dispatcher knows, and what follows from that.
- `orders` adds, changes and ends orders.
- `policies` plans the next trips.
- `protocols` hands those to the cranes, either whole or as single commands.
- `storage` writes the state down, and reads it again.
- `simulation` plays the cranes.
"""
