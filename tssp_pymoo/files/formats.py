"""What a schedule can be written as."""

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
