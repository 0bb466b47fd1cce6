"""The files that a command is asked to write."""

import os
import re
import time
from collections.abc import Sequence
from pathlib import Path

from tssp_pymoo.cli.options import PictureOptions
from tssp_pymoo.cli.printing import say
from tssp_pymoo.files.writing import refuse_bad_output
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.schedule import Schedule

_HURRY = 0.5  # seconds
_QUICK_TO_DRAW = 300  # orders


def refuse_bad_outputs(outputs: Sequence[Path], orders: str | Path | None = None) -> None:
    for path in outputs:
        refuse_bad_output(path)
        if orders and os.path.exists(orders) and path.exists() and path.samefile(orders):
            raise InputError(f"cannot write {path}: that would overwrite the order list")


def outputs_by_aisle(outputs: Sequence[Path], aisles: Sequence[Instance]) -> list[list[Path]]:
    """`plan.json` becomes `plan-A.json`, `plan-B.json` and so on, if there are several."""
    if len(aisles) == 1:
        return [list(outputs)]
    tags: dict[str, str | None] = {}
    for instance in aisles:
        tag = re.sub(r"[^\w-]", "_", str(instance.aisle))
        if tags.setdefault(tag, instance.aisle) != instance.aisle:
            raise InputError(f"the aisles {tags[tag]} and {instance.aisle} would share a file name")
    return [[path.with_stem(f"{path.stem}-{tag}") for path in outputs] for tag in tags]


def write_outputs(
    files: Sequence[tuple[Path, Schedule]], drawing: PictureOptions, in_a_hurry: bool = False
) -> None:
    """A file that cannot be written does not keep the others from it.

    `in_a_hurry`, it soon stops at files that can be made from a saved schedule later.
    """
    saved, faults, skipped, began = set[int](), [], [], time.perf_counter()
    # Schedules go first: every other file can be made from them again.
    for path, schedule in sorted(files, key=lambda file: file[0].suffix.lower() != ".json"):
        slow = (
            time.perf_counter() - began > _HURRY or len(schedule.instance.orders) > _QUICK_TO_DRAW
        )
        try:
            if path.suffix.lower() == ".json":
                schedule.save(path)
                saved.add(id(schedule))
            elif in_a_hurry and slow and id(schedule) in saved:
                skipped.append(str(path))
                continue
            else:
                from tssp_pymoo.plotting import export

                export(schedule, path, **vars(drawing))
        except InputError as error:
            faults.append(str(error))
        else:
            say(f"Wrote {path}")
    if skipped:
        say(listing("Not written, to stop soon. tssp report makes them from the .json:", skipped))
    if faults:
        raise InputError("\n".join(faults))
