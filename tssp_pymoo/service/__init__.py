"""`tssp serve`: a dispatcher for each aisle, over HTTP, with its state in SQLite."""
