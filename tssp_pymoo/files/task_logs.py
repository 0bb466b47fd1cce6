"""A control system's log: a task table that also says when each task started and finished."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from tssp_pymoo.files.instances import aisle_named, instances_of, only_aisle, table_of
from tssp_pymoo.files.lists.order_rows import read_rows
from tssp_pymoo.files.lists.tables import Table, header_place
from tssp_pymoo.files.lists.time_columns import Clock, means_never, means_no_time, read_columns
from tssp_pymoo.files.lists.times import seconds_after, with_date
from tssp_pymoo.files.lists.vocabulary import is_placeholder, plain, status_named
from tssp_pymoo.files.reading import Reading, warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import in_slot_order, slots_of
from tssp_pymoo.model.rack import Rack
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
_log = logging.getLogger(__name__)


class TaskLog(NamedTuple):
    instance: Instance
    """The finished tasks, in the sequence in which they started."""
    started: list[float]
    finished: list[float]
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
    orders = [
        replace(
            order,
            release=max(min(own.get("created", own["started"]), own["started"]), 0.0),
            after=(),
        )
        for order in sorted(instance.orders, key=lambda order: logged[order.id]["started"])
        for own in [logged[order.id]]
    ]
    instance = replace(
        instance, orders=in_slot_order(orders, map(slots_of, orders)), linked_aisles=()
    )
    started, finished = ([logged[o.id][key] for o in orders] for key in ("started", "finished"))
    return TaskLog(instance, started, finished, "created" in positions)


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
    start = with_date(clock.start, column.values()) or _earliest(column.values())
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


def _earliest(moments: Collection[object]) -> Start | None:
    """The earliest date and time, or else the first time of day."""
    dated = [moment for moment in moments if isinstance(moment, datetime)]
    first_of_day = next((moment for moment in moments if isinstance(moment, time)), None)
    return min(dated, key=lambda moment: moment.replace(tzinfo=None), default=first_of_day)
