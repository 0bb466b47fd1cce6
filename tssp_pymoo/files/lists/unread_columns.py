"""Guesses at what a list's unread columns hold, by their headers and by their values.

No guess changes what is read. Each gives a warning that names the remedy, and
`--field NAME=` ends it.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise

from tssp_pymoo.files.cells import Dated
from tssp_pymoo.files.lists.aisles import machine_sign, number_of_row
from tssp_pymoo.files.lists.locations import Location
from tssp_pymoo.files.lists.order_links import Listed, is_a_load, rows_by_value
from tssp_pymoo.files.lists.selection import EMPTY, tally_of, unknown_codes
from tssp_pymoo.files.lists.tables import Entry, Table, header_place
from tssp_pymoo.files.lists.task_fields import station_named
from tssp_pymoo.files.lists.vocabulary import (
    TELLING_WORDS,
    code_of,
    is_placeholder,
    may_be,
    names_a_machine,
    plain,
    status_named,
)
from tssp_pymoo.files.reading import warn
from tssp_pymoo.model.links import with_forerunners
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Rack

_OVER = {"done", "cancelled"}
_MAY_BE_A_STATUS = re.compile("stat(?!ion|ist)|sts$|状态|狀態")
_MOST_STATUSES = 12
_YES_OR_NO = {"0", "1", "true", "false", "yes", "no", "y", "n", "是", "否"}
_NO = {"0", "false", "no", "n", "否"}
_MOMENT = re.compile(r"(\d{1,4}[-./]\d\d?[-./]\d{1,4}.{1,2})?\d\d?:\d\d(:\d\d)?.{0,14}")
_SAYS_FINISH = re.compile("finish|end|complet|done|confirm|clos|完成|结束")
_LOOKS_AHEAD = re.compile("plan|expect|promis|request|wish|ship|eta|预计|计划|要求")
_DESCRIBES_GOODS = re.compile(
    "sku|item|article|material|product|goods|lot|batch|zone|area|user|operator|owner|unit"
    "|物料|商品|货品|批|区"
)
_MOST_ROWS = 4  # that one crane serves: two on each side
_MAY_NAME_A_LOAD = re.compile(
    "pallet|load|container|tote|tray|barcode|lpn|托盘|托盤|棧板|容器|条码|箱"
)
_DESCRIBES_ONE = re.compile("weight|type|kind|size|height|qty|quantity|count|数|重|类型|规格|高")
_MOST_TRACED = 30  # pairs, for which the links are followed back


def doubt_unread_columns(table: Table, entries: Sequence[Entry], rack: Rack) -> None:
    """Warn of each column that is not read, and whose loss could change the plan."""
    if table.sheet.own:
        return
    unread = {at: name for at, name in table.unread().items() if at not in table.dropped.chosen_by}
    filled = {at: _filled(table, at) for at in unread}
    _doubt_what_is_over(table, unread, filled)
    for field in TELLING_WORDS:
        if _is_sought(table, field):
            hinted = [at for at, name in unread.items() if may_be(name, field)]
            if field == "station":
                hinted = [at for at in unread if _are_stations(filled[at], rack)] + hinted
            if field == "pallet":
                hinted += [at for at in unread if _groups_retrievals(unread[at], at, entries)]
            for name in map(unread.__getitem__, hinted[:1]):
                warn(
                    f"{header_place(table.sheet, table.header)}: the header {name!r} is not read. "
                    f"If it is the {field}, give --field {_quoted(f'{field}={name}')}, and if not, "
                    f"--field {field}= ends this warning."
                )
    _doubt_one_aisle(table, rack, [slot for entry in entries for slot in entry.errand.slots])


def _is_sought(table: Table, field: str) -> bool:
    """Whether the list has no column for this field, and the user has not said so."""
    has_ends = field == "station" and {"from_station", "to_station"} & table.positions.keys()
    return not (has_ends or field in table.candidates or field in table.stated)


def _quoted(argument: str) -> str:
    return argument if re.fullmatch(r"[\w=]+", argument) else f'"{argument}"'


def _filled(table: Table, position: int) -> list[str]:
    return [cell for row in table.rows if (cell := row.cell(position)) and not is_placeholder(cell)]


def _doubt_what_is_over(
    table: Table, unread: Mapping[int, str], filled: Mapping[int, list[str]]
) -> None:
    """Warn where an unread column seems to say that some tasks are done or cancelled."""
    sheet, rows = table.sheet, table.rows
    if "deleted" not in table.stated or "deleted" in table.positions:
        for at in (at for at in unread if _is_a_flag(unread[at], filled[at])):
            warn(unknown_codes(sheet, unread[at], tally_of(rows, at), "deleted"))
    if "status" in table.stated and "status" not in table.positions:
        return
    chosen = [table.header.cells[at] for at in table.dropped.chosen_by]
    if "status" not in table.positions and not any(map(_names_a_status, chosen)):
        for at, name in unread.items():
            codes = set(map(code_of, filled[at]))
            differ = 1 < len(codes) + (len(filled[at]) < len(rows)) <= _MOST_STATUSES
            if _OVER.intersection(map(status_named, set(filled[at]))):
                warn(
                    f"{sheet.source}: the header {name!r} is not read, and has {tally_of(rows, at)}"
                    f'. If it is the task\'s status, give --field "status={name}".'
                )
            elif differ and _names_a_status(name) and not all(map(status_named, codes)):
                warn(unknown_codes(sheet, name, tally_of(rows, at), "status"))
    ended = [at for at in unread if _are_some_finish_times(unread[at], filled[at], len(rows))]
    for at in sorted(ended, key=lambda at: not _SAYS_FINISH.search(plain(unread[at])))[:1]:
        warn(
            f"{sheet.source}: {unread[at]!r} has a time for {len(filled[at])} of the {len(rows)} "
            "tasks that are planned. If those are over, keep the others with "
            f'--only "{unread[at]}={EMPTY}". If not, --field status= ends this warning.'
        )


def _names_a_status(header: str) -> bool:
    return bool(_MAY_BE_A_STATUS.search(plain(header)))


def _is_a_flag(header: str, cells: Sequence[str]) -> bool:
    """Whether it is a column of yes and no, such as `completed`, that says a task is not to do."""
    name = re.sub("^is|^是否|flag$", "", plain(header))
    if status_named(name) not in _OVER and name not in ("valid", "enabled", "有效"):
        return False
    words = set(map(plain, cells))
    return words <= _YES_OR_NO and bool(words - _NO if status_named(name) else words & _NO)


def _are_some_finish_times(header: str, cells: Sequence[str], rows: int) -> bool:
    if not 0 < len(cells) < rows or _LOOKS_AHEAD.search(plain(header)):
        return False
    return all(isinstance(cell, Dated) or _MOMENT.fullmatch(cell) for cell in cells)


def _are_stations(cells: Sequence[str], rack: Rack) -> bool:
    counts = Counter(cells if rack.stations else ())
    named = sum(n for cell, n in counts.items() if station_named(rack, cell) not in (None, *SIDES))
    return 2 * named > len(cells)


def _groups_retrievals(header: str, position: int, entries: Sequence[Entry]) -> bool:
    """Whether most retrievals share a code such as SH-100, and no other task has one."""
    if _DESCRIBES_GOODS.search(plain(header)) or _MAY_NAME_A_LOAD.search(plain(header)):
        return False
    cells = Counter[str]()
    for entry in entries:
        if (cell := entry.row.cell(position)) and not is_placeholder(cell):
            if entry.errand.type != "retrieval" or not re.fullmatch(r"[^\W\d]+\W?\d[\w-]*", cell):
                return False
            cells[cell] += 1
    shared = sum(count for count in cells.values() if count > 1)
    return len(cells) > 1 and 2 * shared > cells.total()


def _doubt_one_aisle(table: Table, rack: Rack, slots: Sequence[Location]) -> None:
    """Warn where a list that names no aisle seems to have several."""
    if table.sheet.own or "aisle" in table.stated or any(slot.aisle for slot in slots):
        return
    names = {slot.row for slot in slots if slot.row}
    rows = sorted(filter(None, map(number_of_row, names)))
    most = 2 if any(slot.depth != 1 for slot in slots) else _MOST_ROWS
    most = max(most, len({*rack.behind, *rack.behind.values()}))
    signs = []
    if rows and rows[-1] - rows[0] >= most:
        signs.append(f"Its rows go from {rows[0]} to {rows[-1]}: give --rows-per-aisle N.")
    elif len(names) > most:
        signs.append(f"It has {len(names)} rows.")
    for at, name in table.unread().items():
        if names_a_machine(name) and "crane" not in table.stated:
            signs += machine_sign(name, [row.cell(at) for row in table.rows])
    if signs:
        warn(
            f"{table.sheet.source} seems to be for several aisles, and is planned as one. "
            f"{' '.join(signs)} If it is for one, --field aisle= ends this warning."
        )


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
        shared = {
            k: rows for k, rows in rows_by_value([e.row for e in entries], at).items() if rows[1:]
        }
        loads = [rows for value, rows in shared.items() if is_a_load(value, rows, errands)]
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
