"""Warnings about a list that was read, but may not mean what was made of it."""

import re
from collections import Counter
from collections.abc import Sequence

from tssp_pymoo.files.cells import ERRORS
from tssp_pymoo.files.lists.slots import SlotReader
from tssp_pymoo.files.lists.tables import Entry, Table
from tssp_pymoo.files.lists.task_fields import TaskFields, station_named
from tssp_pymoo.files.lists.vocabulary import is_placeholder
from tssp_pymoo.files.reading import give_up, warn
from tssp_pymoo.model.rack import Rack


def doubt_rows(
    table: Table, entries: Sequence[Entry], fields: TaskFields, slots: SlotReader, rack: Rack
) -> None:
    source, unit = table.sheet.source, table.sheet.unit
    for field in slots.unusable:
        give_up(source, table.name_of(field), field, "most of its cells are no place in a lane")
    pallets = Counter(e.cells.get("pallet", "") for e in entries if e.errand.type == "retrieval")
    for pallet, size in pallets.items():
        if _is_error(pallet) or (
            size > 1 and (re.fullmatch("0+", pallet) or is_placeholder(pallet))
        ):
            warn(
                f"{source}: {size} retrievals have the pallet {pallet!r}, and are kept together. "
                "If it means no pallet, leave the cells empty."
            )
    if unknown := list(slots.unknown_types):
        warn(
            f"{source}: the types {', '.join(unknown[:10])} are not known, so each source and "
            "destination tell the type. --type CODE=TYPE or --field type= ends this warning."
        )
    if rows := [
        str(e.row.number) for e in entries if slots.leaves_target_unused(e.cells, e.errand)
    ]:
        warn(f"{source}, {unit} {', '.join(rows[:10])}: only a move uses to_column and to_layer")
    moves = [e for e in entries if e.errand.target not in (None, e.errand.location)]
    if rows := [str(e.row.number) for e in moves if "station" in fields.values[e.row.number]]:
        warn(f"{source}, {unit} {', '.join(rows[:10])}: a move needs no station, so it is not used")
    ends = {
        (e.errand.type, e.errand.other_side)
        for e in entries
        if e.errand.other_side not in ("", "0")
        and "station" not in fields.values[e.row.number]
        and not station_named(rack, e.errand.other_side)
    }
    # One name for all that comes in, and one for all that goes out, just means "outside".
    mistyped = any(re.fullmatch(r"\w?\d*([\W_]\d+)+", name) for _, name in ends)
    if len(ends) > len(dict(ends)) or (ends and rack.stations) or mistyped:
        names = ", ".join(sorted({name for _, name in ends})[:10])
        warn(
            f"{source}: the rack has no station {names}, so either crane may take those loads, at "
            "its own I/O point. Add them to the rack file, under [stations]."
        )


def _is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet's error becomes in a CSV file."""
    return cell.upper() in ERRORS.values()
