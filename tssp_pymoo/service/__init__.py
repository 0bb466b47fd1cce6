"""`tssp serve`: a dispatcher for each aisle, over HTTP, with its state in SQLite.

A request passes the guards and routes in `web`, and is run on its aisle's thread (`aisle.py`).
There `calls.py` and `reports.py` turn the request into calls of the dispatcher, `data` commits
the change, and `views.py` makes the reply. `console` is the operator's page.
"""
