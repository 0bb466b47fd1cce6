"""The kinds of file that a schedule is written as, and their names."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from tssp_pymoo.files.writing import FilePath, refuse_unwritable
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave

ENDINGS = (".json", ".html", ".csv", ".xlsx", ".png", ".svg", ".pdf")
Picture = Literal["gantt", "positions", "rack", "convergence", "queue"]
PICTURES: tuple[str, ...] = get_args(Picture)


def refuse_bad_output(path: FilePath) -> None:
    refuse_unwritable(path)
    if Path(path).suffix.lower() not in ENDINGS:
        raise InputError(f"cannot write {path}: its ending must be one of {', '.join(ENDINGS)}")


def refuse_envelopes(rack: Rack) -> None:
    """Raise `InputError` if this rack's trips reserve no envelopes that could be drawn."""
    if rack.stays:
        raise InputError('there are no envelopes to draw: the rack has dwell = "stay"')


_SITE_ENDINGS = (".html", ".csv", ".xlsx")
"""Those of the outputs of which a wave has one for all its aisles, besides one for each."""


def paths_by_aisle(path: FilePath, aisles: Sequence[str | None]) -> list[Path]:
    """`plan.json` becomes `plan-A.json`, `plan-B.json` and so on, if there are several."""
    if len(aisles) == 1:
        return [Path(path)]
    tags: dict[str, str | None] = {}
    for aisle in aisles:
        if tags.setdefault(tag := re.sub(r"[^\w-]", "_", str(aisle)), aisle) != aisle:
            raise InputError(f"the aisles {tags[tag]} and {aisle} would share a file name")
    return [Path(path).with_stem(f"{Path(path).stem}-{tag}") for tag in tags]


class Output(NamedTuple):
    """A file to write, and what goes into it."""

    path: Path
    plan: Schedule | Wave
    site: "Output | None" = None
    """For one aisle of a wave: the file of the same kind for all of them, if there is one."""


def outputs_of(
    path: FilePath, aisles: Sequence[str | None], schedules: Sequence[Schedule]
) -> list[Output]:
    """The files that one name stands for. After Ctrl-C there may be fewer schedules than aisles."""
    has_site = len(schedules) == len(aisles) > 1 and Path(path).suffix.lower() in _SITE_ENDINGS
    site = Output(Path(path), Wave(schedules)) if has_site else None
    own = zip(paths_by_aisle(path, aisles), schedules, strict=False)
    return [*(Output(name, schedule, site) for name, schedule in own), *filter(None, [site])]
