"""The tasks of one load, such as a container, keep the list's sequence."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from tssp_pymoo.files.errands import Entry, Errand
from tssp_pymoo.files.order_links import Listed
from tssp_pymoo.files.reading import warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.files.tables import Table
from tssp_pymoo.files.vocabulary import names_no_slot, plain
from tssp_pymoo.model.links import with_forerunners
from tssp_pymoo.model.orders import Order

_MAY_NAME_A_LOAD = re.compile(
    "pallet|load|container|tote|tray|barcode|lpn|托盘|托盤|棧板|容器|条码|箱"
)


def load_links(table: Table, entries: Sequence[Entry]) -> dict[int, int] | None:
    """By line: that of the task before it for its load. None if the column holds no loads."""
    if "load" not in table.positions:
        return {}
    pairs = list(_in_turn(table.rows, table.positions["load"]))
    if "load" in table.stated or _could_be_loads(pairs, entries):
        return {second.number: first.number for first, second in pairs}
    return None


def doubt_loads(
    table: Table,
    entries: Sequence[Entry],
    aisles: Mapping[str | None, Sequence[Listed]],
    orders: Mapping[str | None, Sequence[Order]],
) -> None:
    """Warn of a column that looks like the load, if a load could be stored before it is fetched."""
    if "load" in table.positions or "load" in table.stated or table.sheet.own:
        return
    columns = table.unread() | {
        at: table.name_of(f) for f, at in table.positions.items() if f == "pallet"
    }
    items = {item.number: (aisle, item.order) for aisle, own in aisles.items() for item in own}
    firsts = {aisle: {order.id: order.after for order in own} for aisle, own in orders.items()}
    for at, name in columns.items():
        pairs = list(_in_turn([entry.row for entry in entries], at))
        if not (_MAY_NAME_A_LOAD.search(plain(name)) and _could_be_loads(pairs, entries)):
            continue
        for (aisle, out), (_, back) in ((items[a.number], items[b.number]) for a, b in pairs):
            if (out.type, back.type) != ("retrieval", "storage"):
                continue
            if out.id not in with_forerunners([back.id], firsts.get(aisle, {})):
                warn(
                    f"{table.sheet.source}: {out.id} fetches and {back.id} stores the same {name}. "
                    f'If that is one load, give --field "load={name}", so that they keep their '
                    "sequence. If not, --field load= ends this warning."
                )
                return


def _in_turn(rows: Sequence[Row], position: int) -> Iterator[tuple[Row, Row]]:
    """Each two rows that follow each other among those of one value."""
    alike = defaultdict[str, list[Row]](list)
    for row in rows:
        if not names_no_slot(cell := row.by_field({"load": position})["load"]):
            alike[cell.casefold()].append(row)
    for own in alike.values():
        yield from pairwise(own)


def _could_be_loads(pairs: Sequence[tuple[Row, Row]], entries: Sequence[Entry]) -> bool:
    """A load is taken from where it was left. A wave or a shipping container is not."""
    errands = {entry.row.number: entry.errand for entry in entries}
    known = [
        (errands[a.number], errands[b.number])
        for a, b in pairs
        if {a.number, b.number} <= errands.keys()
    ]
    return 5 * sum(not _follows(a, b) for a, b in known) <= len(known)


def _follows(first: Errand, second: Errand) -> bool:
    if first.type == "retrieval":
        return second.type == "storage"
    return second.type != "storage" and second.location == first.slots[-1]
