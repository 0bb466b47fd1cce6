"""How orders and their places are numbered.

Each order has two places: where its load is picked up, and where it is set down. They stand side by
side in `Tables.places`, so that order 3 has the places 6 and 7.

These functions take a number or an array, in compiled code and outside it.
"""

from typing import Any

from tssp_pymoo.solver.core.compiling.compiled import helper


@helper
def order_of(place: Any) -> Any:
    return place >> 1


@helper
def is_set_down(place: Any) -> Any:
    return place & 1 == 1


@helper
def pick_up_of(order: Any) -> Any:
    return 2 * order


@helper
def place_of(order: Any, sets_down: Any) -> Any:
    return 2 * order + sets_down


@helper
def loads_gained(place: Any) -> Any:
    """1 at a pick-up, and -1 at a set-down."""
    return 1 - 2 * (place & 1)
