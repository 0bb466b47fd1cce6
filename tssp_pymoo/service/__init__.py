"""`tssp serve`: a dispatcher for each aisle, over HTTP, with its state in SQLite.

A request passes the guards and routes in `web`, and is run on its aisle's thread (`aisle.py`).
There `calls.py` and `reports.py` turn what was `sent` into calls of the dispatcher, `data` commits
the change, and `viewing.py` makes the reply. `console` is the operator's page.
"""
