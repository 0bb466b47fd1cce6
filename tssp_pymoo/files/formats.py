"""What a schedule can be written as."""

from pathlib import Path
from typing import Literal, get_args

from tssp_pymoo.files.writing import FilePath, refuse_unwritable
from tssp_pymoo.model.errors import InputError

ENDINGS = (".json", ".html", ".csv", ".xlsx", ".png", ".svg", ".pdf")
Picture = Literal["gantt", "positions", "rack", "convergence", "queue"]
PICTURES: tuple[str, ...] = get_args(Picture)


def refuse_bad_output(path: FilePath) -> None:
    refuse_unwritable(path)
    if Path(path).suffix.lower() not in ENDINGS:
        raise InputError(f"cannot write {path}: its ending must be one of {', '.join(ENDINGS)}")
