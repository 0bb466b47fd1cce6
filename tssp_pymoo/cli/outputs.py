"""The files that a command is asked to write."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

from tssp_pymoo.cli.options import PictureOptions
from tssp_pymoo.cli.printing import say
from tssp_pymoo.files.outputs import Output, outputs_of, paths_by_aisle, refuse_bad_output
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.reporting.summary import schedules_of
from tssp_pymoo.model.schedule import Schedule

_HURRY = 0.5  # seconds
_QUICK_TO_DRAW = 300  # orders


def refuse_bad_outputs(outputs: Sequence[Path], orders: str | Path | None = None) -> None:
    for path in outputs:
        refuse_bad_output(path)
        if orders and os.path.exists(orders) and path.exists() and path.samefile(orders):
            raise InputError(f"cannot write {path}: that would overwrite the order list")


def outputs_by_aisle(outputs: Sequence[Path], aisles: Sequence[Instance]) -> list[list[Path]]:
    """Each aisle's files."""
    by_output = [paths_by_aisle(path, [aisle.aisle for aisle in aisles]) for path in outputs]
    return [[paths[at] for paths in by_output] for at in range(len(aisles))]


def refuse_bad_site_outputs(
    outputs: Sequence[Path], aisles: Sequence[Instance], orders: str | Path | None
) -> None:
    refuse_bad_outputs(outputs, orders)
    refuse_bad_outputs([path for own in outputs_by_aisle(outputs, aisles) for path in own], orders)


def files_for(
    outputs: Sequence[Path], aisles: Sequence[Instance], schedules: Sequence[Schedule]
) -> list[Output]:
    names = [aisle.aisle for aisle in aisles]
    return [file for path in outputs for file in outputs_of(path, names, schedules)]


def write_outputs(
    files: Sequence[Output], drawing: PictureOptions, in_a_hurry: bool = False
) -> None:
    """A file that cannot be written does not keep the others from it.

    `in_a_hurry`, it soon stops at files that can be made from a saved schedule later.
    """
    saved, faults, skipped, began = set[int](), [], [], time.perf_counter()
    exporter = None
    # Schedules go first: every other file can be made from them again.
    for file in sorted(files, key=lambda file: file.path.suffix.lower() != ".json"):
        path, schedule, _ = file
        parts = schedules_of(schedule)
        orders = sum(len(own.instance.orders) for own in parts)
        slow = time.perf_counter() - began > _HURRY or orders > _QUICK_TO_DRAW
        try:
            if isinstance(schedule, Schedule) and path.suffix.lower() == ".json":
                schedule.save(path)
                saved.add(id(schedule))
            elif in_a_hurry and slow and saved.issuperset(map(id, parts)):
                skipped.append(str(path))
                continue
            else:
                from tssp_pymoo.plotting.export import Exporter

                exporter = exporter or Exporter(**vars(drawing))
                exporter.write(file)
        except InputError as error:
            faults.append(str(error))
        else:
            say(f"Wrote {path}")
    if skipped:
        say(listing("Not written, to stop soon. tssp report makes them from the .json:", skipped))
    if faults:
        raise InputError("\n".join(faults))
