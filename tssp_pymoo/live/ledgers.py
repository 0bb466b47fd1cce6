"""The parts of a dispatcher's state that have many entries, each as a row of JSON.

An entry is replaced and never changed in place, so that a store can tell which rows to write.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from tssp_pymoo.files.documents import each, number_at
from tssp_pymoo.files.settings import entry, refuse_unknown_keys
from tssp_pymoo.files.trips import order_from
from tssp_pymoo.live.book import Ended
from tssp_pymoo.live.command import RESULTS, CommandEnd
from tssp_pymoo.live.state import State
from tssp_pymoo.model.errors import InputError, number, one_of, whole, within
from tssp_pymoo.model.events import Ending
from tssp_pymoo.model.lines import FrontSlot, RowSlot
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Order


class Ledger(NamedTuple):
    entries: Callable[[State], Mapping[Any, Any]]
    row: Callable[[Any, Any], Any]
    """From a key and its entry."""
    read: Callable[[Any], tuple[Any, Any]]


def text(value: Any) -> str:
    return entry({"an id": value}, "an id", str)


def _order(row: Any) -> tuple[str, Order]:
    return (order := order_from(row)).id, order


def _ended_row(name: str, ended: Ended) -> dict[str, Any]:
    orders = {"order": ended.order, "as_added": ended.as_added}
    kept = {key: order.stated() for key, order in orders.items() if order}
    return {"id": name, "state": ended.state, "at": ended.at, **kept}


def _ended(row: Any) -> tuple[str, Ended]:
    one_of("state", state := entry(row, "state"), get_args(Ending))
    refuse_unknown_keys(row, ("id", *Ended._fields))
    order, as_added = (order_from(row[key]) if key in row else None for key in Ended._fields[2:])
    return entry(row, "id", str), Ended(state, number_at(row, "at"), order, as_added)


def _outcome(row: Any) -> tuple[str, CommandEnd]:
    one_of("result", result := entry(row, "result"), (*RESULTS, "withdrawn"))
    refuse_unknown_keys(row, ("id", *CommandEnd._fields))
    return entry(row, "id", str), CommandEnd(result, number_at(row, "at"))


def _pallet(row: Any) -> tuple[str, Deliveries]:
    name, values = row
    with within(f"pallet {name}"):
        if not isinstance(values, list) or len(values) != 4:
            raise InputError(f"expected [first, last, left, right], not {values!r:.60}")
        first, last = (number("a time", value) for value in values[:2])
        left, right = (whole("a count", value, least=0, most=1e9) for value in values[2:])
    return name, Deliveries(first, last, left, right)


def _front_row(slot: RowSlot, front: FrontSlot) -> dict[str, Any]:
    row, (column, layer), depth = slot
    return {"row": row, "column": column, "layer": layer, "depth": depth, **front._asdict()}


def _front(table: Any) -> tuple[RowSlot, FrontSlot]:
    column, layer = (whole(key, entry(table, key), least=1) for key in ("column", "layer"))
    refuse_unknown_keys(table, ("row", "column", "layer", "depth", *FrontSlot._fields))
    front = FrontSlot(entry(table, "is_full", bool), each(table, "passed", text))
    depth = whole("depth", entry(table, "depth"), least=0)
    return (entry(table, "row", str), (column, layer), depth), front


LEDGERS = {
    "orders": Ledger(lambda state: state.book.open, lambda _, order: order.stated(), _order),
    "pallets": Ledger(lambda state: state.book.pallets, lambda *pair: pair, _pallet),
    "fronts": Ledger(lambda state: state.book.fronts, _front_row, _front),
    "as_added": Ledger(lambda state: state.book.as_added, lambda _, order: order.stated(), _order),
    "ended": Ledger(lambda state: state.book.ended, _ended_row, _ended),
    "outcomes": Ledger(
        lambda state: state.outcomes, lambda name, own: {"id": name, **own._asdict()}, _outcome
    ),
}
