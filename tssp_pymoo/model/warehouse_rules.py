"""The rules that warehouses use today, by name.

A row here and its function in `solver/search/starts/rules.py` make a rule a solver, a dispatcher's
policy, a pymoo algorithm and a study's variant. The table stands apart from the functions so that
the command's help and a report can name a rule without loading compiled code.
"""

from typing import NamedTuple


class WarehouseRule(NamedTuple):
    function: str
    in_words: str
    """What a summary calls it."""
    has_zones: bool
    """Whether each order's crane is fixed in advance."""

    @property
    def class_name(self) -> str:
        """That of its pymoo algorithm."""
        return self.function.title().replace("_", "")


WAREHOUSE_RULES = {
    "fcfs": WarehouseRule("first_come_first_served", "first come, first served", has_zones=False),
    "zones": WarehouseRule("fixed_zones", "fixed zones", has_zones=True),
    "priority": WarehouseRule("highest_priority", "priority, then nearest", has_zones=False),
    "nearest": WarehouseRule("nearest_load", "the nearest load", has_zones=True),
}
