"""The tasks of one load, such as a container, keep the list's sequence."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise

from tssp_pymoo.files.lists.order_links import Listed
from tssp_pymoo.files.lists.tables import Entry, Errand, Table
from tssp_pymoo.files.lists.vocabulary import names_no_slot, plain
from tssp_pymoo.files.reading import warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.links import with_forerunners
from tssp_pymoo.model.orders import Order

_MAY_NAME_A_LOAD = re.compile(
    "pallet|load|container|tote|tray|barcode|lpn|托盘|托盤|棧板|容器|条码|箱"
)
_DESCRIBES_ONE = re.compile("weight|type|kind|size|height|qty|quantity|count|数|重|类型|规格|高")
_MOST_TRACED = 30  # pairs, for which the links are followed back


def load_links(table: Table, entries: Sequence[Entry]) -> dict[int, int] | None:
    """By line: that of the task before it for its load. None if the column holds no loads."""
    if "load" not in table.positions:
        return {}
    loads = _alike(table.rows, table.positions["load"])
    if "load" not in table.stated:
        errands = {entry.row.number: entry.errand for entry in entries}
        loads = {name: rows for name, rows in loads.items() if _is_a_load(name, rows, errands)}
        if not loads:
            return None
    return {b.number: a.number for rows in loads.values() for a, b in pairwise(rows)}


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
    errands = {entry.row.number: entry.errand for entry in entries}
    for at, name in columns.items():
        if not _MAY_NAME_A_LOAD.search(plain(name)) or _DESCRIBES_ONE.search(plain(name)):
            continue
        shared = {k: rows for k, rows in _alike([e.row for e in entries], at).items() if rows[1:]}
        loads = [rows for value, rows in shared.items() if _is_a_load(value, rows, errands)]
        pairs = ((items[a.number], items[b.number]) for rows in loads for a, b in pairwise(rows))
        loose = (
            (firsts.get(aisle, {}), out, back)
            for (aisle, out), (_, back) in pairs
            if out.type == "retrieval"
            and out.id not in firsts.get(aisle, {}).get(back.id, [out.id])
        )
        most = _MOST_TRACED if 2 * len(loads) > len(shared) else 0
        for links, out, back in islice(loose, most):
            if out.id not in with_forerunners([back.id], links):
                warn(
                    f"{table.sheet.source}: {out.id} fetches and {back.id} stores the same {name}. "
                    f'If that is one load, give --field "load={name}", so that they keep their '
                    "sequence. If not, --field load= ends this warning."
                )
                return


def _alike(rows: Sequence[Row], position: int) -> dict[str, list[Row]]:
    """The rows, grouped by their value in this column."""
    alike = defaultdict[str, list[Row]](list)
    for row in rows:
        if not names_no_slot(cell := row.by_field({"load": position})["load"]):
            alike[cell.casefold()].append(row)
    return alike


def _is_a_load(name: str, rows: Sequence[Row], errands: Mapping[int, Errand]) -> bool:
    """Whether these rows' shared value names one load.

    A load has a number, and is taken from where it was left. A wave or a kind of box is not.
    """
    known = [errands[row.number] for row in rows if row.number in errands]
    return any(map(str.isdigit, name)) and all(_follows(a, b) for a, b in pairwise(known))


def _follows(first: Errand, second: Errand) -> bool:
    """Whether the second errand takes its load from where the first has left it."""
    if first.type == "retrieval":
        return second.type == "storage"
    return second.type != "storage" and second.location == first.slots[-1]
