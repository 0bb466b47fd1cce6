"""The tasks of one load, such as a container, keep the list's sequence."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from tssp_pymoo.files.lists.tables import Entry, Errand, Table
from tssp_pymoo.files.lists.vocabulary import names_no_slot
from tssp_pymoo.files.reading import give_up, warn
from tssp_pymoo.files.sheets import Row
from tssp_pymoo.model.values.text import first_few


def load_links(table: Table, entries: Sequence[Entry]) -> dict[int, int] | None:
    """By line: that of the task before it for its load. None if the column holds no loads."""
    if "load" not in table.positions:
        return {}
    loads = rows_by_value(table.rows, table.positions["load"])
    if "load" not in table.stated:
        errands = {entry.row.number: entry.errand for entry in entries}
        broken = {name: own for name, own in loads.items() if not is_a_load(name, own, errands)}
        if not (loads := {name: rows for name, rows in loads.items() if name not in broken}):
            why = "its tasks do not pass one load on"
            give_up(table.sheet.source, table.name_of("load"), "load", why)
            return None
        _warn_of_unlinked(table, [rows for rows in broken.values() if rows[1:]])
    return {b.number: a.number for rows in loads.values() for a, b in pairwise(rows)}


def _warn_of_unlinked(table: Table, groups: Sequence[Sequence[Row]]) -> None:
    if groups:
        header, at = table.name_of("load"), table.positions["load"]
        names = first_few([rows[0].cell(at)[:40] for rows in groups], 10)
        warn(
            f"{table.sheet.source}: the tasks whose {header} is {names} do not seem to pass one "
            f'load on, so they are not linked. If they do, give --field "load={header}". If that '
            "column holds no loads, --field load= ends this warning."
        )


def rows_by_value(rows: Sequence[Row], position: int) -> dict[str, list[Row]]:
    """The rows, grouped by their value in this column."""
    alike = defaultdict[str, list[Row]](list)
    for row in rows:
        if not names_no_slot(cell := row.by_field({"load": position})["load"]):
            alike[cell.casefold()].append(row)
    return alike


def is_a_load(name: str, rows: Sequence[Row], errands: Mapping[int, Errand]) -> bool:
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
