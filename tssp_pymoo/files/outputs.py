"""The kinds of file that a schedule is written as, and their names."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

from tssp_pymoo.files.writing import FilePath, refuse_unwritable
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Rack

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


SITE_ENDINGS = (".html", ".csv", ".xlsx")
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
