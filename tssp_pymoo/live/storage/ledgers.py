"""The parts of a dispatcher's state that have many entries, each as a row of JSON."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, NamedTuple, get_args

from tssp_pymoo.files.documents import each, entry, number_at, refuse_unknown_keys
from tssp_pymoo.files.schedules import order_from
from tssp_pymoo.live.command import KINDS, RESULTS, Command, CommandEnd, Result
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.state.ledger import Ledger
from tssp_pymoo.live.state.order_book import Ended, History
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.events import Ending
from tssp_pymoo.model.lines import RowSlot, SlotContent, row_slot
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Side
from tssp_pymoo.model.values.checks import number, one_of, whole


class LedgerForm(NamedTuple):
    """Where a ledger is in the state, and how an entry of it is written and read."""

    of: Callable[[State], Ledger[Any, Any]]
    row: Callable[[Any, Any], Any]
    """From a key and its entry."""
    read: Callable[[Any], tuple[Any, Any]]
    is_a_table: bool = False
    """Whether each row is a pair of a key and a value, which a document has as one table."""


def text(value: Any) -> str:
    return entry({"an id": value}, "an id", str)


def side_from(name: Any) -> Side:
    one_of("a crane", name, SIDES)
    return name


def all_fields(kind: type, table: Any) -> dict[str, Any]:
    """The table's values for each field of a dataclass. It may have no others."""
    values = {field.name: entry(table, field.name) for field in fields(kind)}
    refuse_unknown_keys(table, values)
    return values


def pair_of_numbers(meaning: str, values: Any) -> tuple[float, float]:
    if not isinstance(values, list | tuple) or len(values) != 2:
        raise InputError(f"expected {meaning}, not {values!r:.60}")
    return number(meaning, values[0]), number(meaning, values[1])


def command_from(row: Any) -> Command:
    read = Command(**all_fields(Command, row))
    one_of("kind", read.kind, KINDS)
    side_from(read.crane)
    for key in ("column", "layer"):
        number_at(row, key)
    return replace(read, id=text(read.id), order=read.order and text(read.order))


def _stated(record: Any) -> dict[str, Any]:
    """A named tuple's fields, without those at their defaults."""
    defaults = record._field_defaults
    return {k: v for k, v in record._asdict().items() if k not in defaults or v != defaults[k]}


def _order_row(name: str, order: Order) -> dict[str, Any]:
    return order.stated()


def _order(row: Any) -> tuple[str, Order]:
    return (order := order_from(row)).id, order


def _ended_row(name: str, ended: Ended) -> dict[str, Any]:
    orders = {"order": ended.order, "as_added": ended.as_added}
    return _with_id(name, ended) | {key: order.stated() for key, order in orders.items() if order}


def _ended(row: Any) -> tuple[str, Ended]:
    one_of("state", state := entry(row, "state"), get_args(Ending))
    refuse_unknown_keys(row, ("id", *Ended._fields))
    order, as_added = (
        order_from(row[key]) if key in row else None for key in ("order", "as_added")
    )
    warnings = each(row, "warnings", text) if "warnings" in row else ()
    return entry(row, "id", str), Ended(state, number_at(row, "at"), order, as_added, warnings)


def _history(row: Any) -> tuple[str, History]:
    name = entry(row, "id", str)
    refuse_unknown_keys(row, ("id", *History._fields))
    return name, History(
        number=whole("number", entry(row, "number"), least=0),
        added_at=number_at(row, "added_at"),
        warnings=each(row, "warnings", text) if "warnings" in row else (),
        began_at=number_at(row, "began_at") if "began_at" in row else None,
        crane=side_from(row["crane"]) if "crane" in row else None,
        held_at=number_at(row, "held_at") if "held_at" in row else None,
        clipped=pair_of_numbers("clipped: [release, due]", row.get("clipped", (0, 0))),
    )


def _failure(row: Any) -> tuple[str, Result]:
    one_of(f"the failure of {row[0]}", row[1], RESULTS)
    return row[0], row[1]


def _outcome(row: Any) -> tuple[str, CommandEnd]:
    one_of("result", result := entry(row, "result"), (*RESULTS, "withdrawn"))
    refuse_unknown_keys(row, ("id", *CommandEnd._fields))
    withdrawn = command_from(row["withdrawn"]) if "withdrawn" in row else None
    return entry(row, "id", str), CommandEnd(result, number_at(row, "at"), withdrawn)


def _outcome_row(name: str, end: CommandEnd) -> dict[str, Any]:
    return _with_id(name, end) | ({"withdrawn": vars(end.withdrawn)} if end.withdrawn else {})


def _outcomes(state: State) -> Ledger[str, CommandEnd]:
    return state.protocol.rail.outcomes if isinstance(state.protocol, Commands) else Ledger()


def _pallet(row: Any) -> tuple[str, Deliveries]:
    name, values = row
    with within(f"pallet {name}"):
        if not isinstance(values, list) or len(values) != 4:
            raise InputError(f"expected [first, last, left, right], not {values!r:.60}")
        first, last = (number("a time", value) for value in values[:2])
        left, right = (whole("a count", value, least=0, most=1e9) for value in values[2:])
    return name, Deliveries(first, last, left, right)


def _slot_row(slot: RowSlot, content: SlotContent) -> dict[str, Any]:
    row, (column, layer), depth = slot
    address = {"row": row, "column": column, "layer": layer, "depth": depth}
    return address | {"is_full": content.is_full, "passed": content.passed} | _stated(content)


def _slot(table: Any) -> tuple[RowSlot, SlotContent]:
    column, layer = (whole(key, entry(table, key), least=1) for key in ("column", "layer"))
    refuse_unknown_keys(table, ("row", "column", "layer", "depth", *SlotContent._fields))
    content = SlotContent(
        is_full=entry(table, "is_full", bool),
        passed=each(table, "passed", text),
        at=number("at", table.get("at", 0.0)),
        last_order=text(table["last_order"]) if "last_order" in table else None,
        is_claimed="is_claimed" in table and entry(table, "is_claimed", bool),
    )
    depth = whole("depth", entry(table, "depth"), least=0)
    return row_slot(entry(table, "row", str), (column, layer), depth), content


def _pair(key: str, value: Any) -> tuple[str, Any]:
    return key, value


def _with_id(name: str, record: Any) -> dict[str, Any]:
    return {"id": name, **_stated(record)}


LEDGERS = {
    "orders": LedgerForm(lambda state: state.book.open, _order_row, _order),
    "pallets": LedgerForm(lambda state: state.book.pallets, _pair, _pallet, is_a_table=True),
    # Before format 4, only the slots at the front of a lane were known.
    "fronts": LedgerForm(lambda state: state.book.slots, _slot_row, _slot),
    "as_added": LedgerForm(lambda state: state.book.as_added, _order_row, _order),
    "ended": LedgerForm(lambda state: state.book.ended, _ended_row, _ended),
    "outcomes": LedgerForm(_outcomes, _outcome_row, _outcome),
    "paused": LedgerForm(
        lambda state: state.book.paused, lambda name, _: name, lambda row: (text(row), None)
    ),
    "failed": LedgerForm(lambda state: state.book.failed, _pair, _failure, is_a_table=True),
    "loadless": LedgerForm(
        lambda state: state.book.loadless, _pair, lambda row: (row[0], text(row[1])), True
    ),
    "histories": LedgerForm(lambda state: state.book.histories, _with_id, _history),
}


def entries_in(document: Any, name: str) -> dict[Any, Any]:
    """The entries of a document's ledger, by their keys."""
    form = LEDGERS[name]
    if form.is_a_table:
        return dict(map(form.read, entry(document, name, dict).items()))
    return dict(each(document, name, form.read))


def with_ledgers(head: Any, rows: dict[str, list[Any]]) -> dict[str, Any]:
    """A state's whole document, from its head and its ledgers' rows.

    An older head holds some ledgers itself.
    """
    if not isinstance(head, dict):
        raise InputError(f"expected a table, not {head!r:.60}")
    ledgers: dict[str, Any] = {name: [] for name in LEDGERS} | rows
    for name in (name for name, form in LEDGERS.items() if form.is_a_table):
        ledgers[name] = dict(each(ledgers, name, _checked_pair))
    return head | {name: own for name, own in ledgers.items() if own or name not in head}


def _checked_pair(row: Any) -> tuple[str, Any]:
    if not isinstance(row, list | tuple) or len(row) != 2:
        raise InputError(f"expected [name, value], not {row!r:.60}")
    return text(row[0]), row[1]
