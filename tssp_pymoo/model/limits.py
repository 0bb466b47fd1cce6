"""How large an input may be. `docs/files.md` lists these, and a test holds it to them."""

from tssp_pymoo.model.errors import InputError

MOST_ORDERS = 10_000  # in one aisle
MOST_AISLES = 200
MOST_STATIONS = 200
MOST_ROWS = 100_000
MOST_TEXT_LINES = 2_000_000  # with the blank ones, of which a spreadsheet may save a million
MOST_COLUMNS = 1_000
LONGEST_NAME = 200  # characters
MOST_JOBS = 256
MOST_SHIFTS = 10_000  # that one call simulates
MOST_RUNS = 1_000_000  # of one variant on one instance


def refuse_over(count: int, most: int, things: str, remedy: str = "") -> None:
    if count > most:
        raise InputError(f"{count:,} {things} are more than the limit of {most:,}{remedy}")


def refuse_too_many(orders: int) -> None:
    refuse_over(orders, MOST_ORDERS, "orders", " for one aisle. Split the list.")
