"""The data folder: one SQLite file, with the aisles, the events and the replies to repeat."""
