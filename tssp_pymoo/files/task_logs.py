"""A control system's log: a task table that also says when each task started and finished."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.files.instances import aisle_named, instances_of, only_aisle, table_of
from tssp_pymoo.files.lists.order_rows import read_rows
from tssp_pymoo.files.lists.tables import Table, header_place
from tssp_pymoo.files.lists.time_columns import Clock, means_never, means_no_time, read_columns
from tssp_pymoo.files.lists.times import LONGEST_DAY, seconds_after, with_date
from tssp_pymoo.files.lists.vocabulary import is_placeholder, plain, status_named
from tssp_pymoo.files.reading import Reading, warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import in_slot_order, slots_of
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.values.text import Start

_WHEN = r"(at|on|time|date|datetime|timestamp|时间)?"
_HEADERS = {
    "created": re.compile(rf"d?(task|job)?(created?|creation|创建|下发){_WHEN}"),
    "started": re.compile(rf"d?(task|job)?(start(ed)?|begin|began|开始|执行){_WHEN}"),
    "finished": re.compile(
        rf"d?(task|job)?(finish(ed)?|end(ed)?|completed?|completion|done|完成|结束){_WHEN}"
    ),
}
_VERBS = {"started": "starts", "finished": "finishes"}
_NOUNS = {"created": "creation", "started": "start"}
_CLOCKS_DIFFER = 2.0  # seconds
_DAY = 86_400  # seconds
_log = logging.getLogger(__name__)


class TaskLog(NamedTuple):
    instance: Instance
    """The finished tasks, in the sequence in which they started. None is tied to a crane."""
    cranes: dict[str, Side]
    started: dict[str, float]
    finished: dict[str, float]
    has_releases: bool
    """Whether the log says when each task was created. If not, its start is its release."""


def read_log(source: Any, rack: Rack, aisle: str | None, reading: Reading) -> TaskLog:
    """One aisle's log. Its `fields` may also name `created`, `started` and `finished`."""
    fields = dict(reading.get("fields") or {})
    named = {name: fields.pop(name) for name in _HEADERS if name in fields}
    # Tasks that are over are just those that count here.
    own: Any = {**reading, "fields": fields | {"status": "", "deleted": ""}, "any_slot_order": True}
    table = table_of(source, own)
    positions = _positions(table, named)
    table = _finished_tasks(table, positions)
    start, times = _times(table, positions, reading)
    others = {f: at for f, at in table.positions.items() if at not in positions.values()}
    found = read_rows(table._replace(positions=others), rack, {}, own | {"start": start})
    name = Path(source).stem if isinstance(source, str | PathLike) else ""
    aisles = instances_of(found._replace(start=start), rack, own, name, table.sheet.source)
    if aisle is None:
        only_aisle([instance.aisle for instance in aisles], "Choose one with --aisle.")
    instance = aisles[0] if aisle is None else aisle_named(aisles, aisle)
    logged = {order.id: times[found.lines[instance.aisle, order.id]] for order in instance.orders}
    started, finished = ({n: own[key] for n, own in logged.items()} for key in _VERBS)
    turns = {name: (started[name], finished[name]) for name in logged}
    orders = []
    for order in sorted(instance.orders, key=lambda order: turns[order.id]):
        start_of_it = started[order.id]
        known = max(logged[order.id].get("created", start_of_it), order.release)
        # A link holds for our dispatcher too, unless the log itself has broken it.
        kept = [f for f in order.after if f in turns and turns[f] < turns[order.id]]
        orders.append(
            replace(order, release=max(min(known, start_of_it), 0.0), after=kept, crane=None)
        )
    day = replace(instance, orders=in_slot_order(orders, map(slots_of, orders)), linked_aisles=())
    log = TaskLog(day, _cranes_of(instance), started, finished, "created" in positions)
    if isinstance(start, time):
        _refuse_overlaid_days(log, table.sheet.source)
    return log


def _cranes_of(instance: Instance) -> dict[str, Side]:
    if unknown := [name for name, haul in instance.hauls.items() if len(haul.sides) > 1]:
        heading = (
            "The log must say which crane served these, in a column `crane` of left and right:"
        )
        raise InputError(listing(heading, unknown))
    return {name: haul.sides[0] for name, haul in instance.hauls.items()}


def _refuse_overlaid_days(log: TaskLog, source: str) -> None:
    """Several days with no dates look like one, on which a crane does two things at once."""
    under_way = {side: list[str]() for side in SIDES}
    for name in log.instance.by_id:
        own, start = under_way[log.cranes[name]], log.started[name]
        own[:] = [other for other in own if log.finished[other] > start + _CLOCKS_DIFFER]
        # Tasks that start together may be those of one trip.
        earlier = [other for other in own if log.started[other] < start]
        if len(earlier) >= log.instance.rack.shuttles:
            raise InputError(
                f"{source} has times of day, by which task {name} starts while its crane is busy "
                f"with {earlier[0]}. If it holds several days, export its times with their dates"
            )
        own.append(name)


def _positions(table: Table, named: Mapping[str, str]) -> dict[str, int]:
    cells, found = table.header.cells, {}
    for field, pattern in _HEADERS.items():
        wanted = re.compile(re.escape(plain(named[field]))) if field in named else pattern
        fitting = [at for at, cell in enumerate(cells) if cell and wanted.fullmatch(plain(cell))]
        if field == "created" and not (fitting or field in named) and "release" in table.positions:
            fitting = [table.positions["release"]]
        if len(fitting) == 1:
            found[field] = fitting[0]
        elif fitting or field != "created" or named.get(field):
            raise InputError(
                f"{header_place(table.sheet, table.header)}: "
                f"{'several headers say' if fitting else 'no header says'} when a task {field}. "
                f"The headers found are {', '.join(repr(cell[:40]) for cell in cells[:40] if cell)}"
                f". Name the right one with --field {field}=HEADER."
            )
    return found


def _has_a_time(cell: str) -> bool:
    return bool(cell) and not (is_placeholder(cell) or means_no_time(cell) or means_never(cell))


def _finished_tasks(table: Table, positions: Mapping[str, int]) -> Table:
    def is_finished(row: Row) -> bool:
        has_times = all(map(_has_a_time, map(row.cell, ends)))
        return has_times and not any(status_named(cell) == "cancelled" for cell in row.cells)

    ends = positions["started"], positions["finished"]
    rows = list(filter(is_finished, table.rows))
    if left_out := len(table.rows) - len(rows):
        _log.info("Left out %s tasks that are cancelled, or lack a start or a finish.", left_out)
    return table._replace(rows=rows)


def _times(
    table: Table, positions: Mapping[str, int], reading: Reading
) -> tuple[Start | None, dict[int, dict[str, float]]]:
    """The clock's start, and by line each time in seconds from that."""
    cells = {
        (row.number, field): cell
        for row in table.rows
        for field, at in positions.items()
        if _has_a_time(cell := row.cell(at))
    }
    clock = Clock.of(reading)._replace(finds_its_start=True)
    column = read_columns({0: cells.values()}, clock)[0]  # one system has written them all
    start = with_date(clock.start, column.values()) or _earliest(map(column.get, cells.values()))
    times, unit, faults = dict[int, dict[str, float]](), table.sheet.unit, []
    for (line, field), cell in cells.items():
        try:
            if isinstance(written := column[cell], InputError | None):
                raise InputError(str(written or "is not a time"))
            times.setdefault(line, {})[field] = seconds_after(start, written)
        except InputError as error:
            faults.append(f"{unit} {line}: the time {cell!r} when it {field} {error}")

    def too_soon(later: str, earlier: str) -> list[str]:
        return [
            f"{unit} {line}: it {_VERBS[later]} at {cells[line, later]}, before its "
            f"{_NOUNS[earlier]} at {cells[line, earlier]}"
            for line, own in times.items()
            if earlier in own and own[later] < own[earlier]
        ]

    source = table.sheet.source
    if faults := faults or too_soon("finished", "started") or too_soon("finished", "created"):
        raise InputError(listing(f"{source} has times that cannot be used:", faults))
    if early := too_soon("started", "created"):  # two systems' clocks may differ a little
        warn(listing(f"{source} has tasks that are taken as created at their start:", early))
    return start, times


def _earliest(moments: Iterable[object]) -> Start | None:
    """The earliest date and time, or else the time of day that all others follow."""
    moments = list(moments)
    if dated := [moment for moment in moments if isinstance(moment, datetime)]:
        return min(dated, key=lambda moment: moment.replace(tzinfo=None))
    if not (of_day := [moment for moment in moments if isinstance(moment, time)]):
        return None
    seconds = np.unwrap([3600 * t.hour + 60 * t.minute + t.second for t in of_day], period=_DAY)
    if np.ptp(seconds) >= LONGEST_DAY.total_seconds():
        raise InputError(
            f"the log's times of day run on for {np.ptp(seconds) / 3600:.0f} hours, in the "
            "sequence of its rows. Export them with their dates"
        )
    return of_day[seconds.argmin()]
