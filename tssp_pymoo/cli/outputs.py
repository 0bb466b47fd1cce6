"""The files that a command is asked to write."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from tssp_pymoo.cli.options import Drawing
from tssp_pymoo.cli.printing import say
from tssp_pymoo.files.formats import refuse_bad_output
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.schedule import Schedule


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


def write_outputs(files: Iterable[tuple[Path, Schedule]], drawing: Drawing) -> None:
    # Schedules go first: every other file can be made from them again.
    for path, schedule in sorted(files, key=lambda file: file[0].suffix.lower() != ".json"):
        if path.suffix.lower() == ".json":
            schedule.save(path)
        else:
            from tssp_pymoo.plotting import export

            export(schedule, path, **vars(drawing))
        say(f"Wrote {path}")
