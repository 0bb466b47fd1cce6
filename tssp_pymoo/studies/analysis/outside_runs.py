"""Runs that another program has made, read from a table."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Container, Mapping
from typing import Any

from tssp_pymoo.files.sheets import HEADER_WITHIN, Row, read_sheets
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.values.checks import one_of, whole
from tssp_pymoo.studies.runs import TERM_COLUMNS, Outcome

_COLUMNS = "instance", "algorithm", "total", "error", "seed", "evaluations", "seconds"


class _OutsideRun(Outcome):
    """A run of which only the file's columns are known."""

    def built_in(self, name: str) -> Any:
        value = super().built_in(name)
        return value or None if name in ("evaluations", "generations") else value


def read_runs(
    path: FilePath, optima: Mapping[str, float | None], taken: Container[str]
) -> dict[tuple[str, str], dict[int, Outcome]]:
    """By instance and algorithm, and then by seed. `taken` are the names of a study's variants."""
    sheet = read_sheets(path, None, None, lambda cells: len(_positions(cells)))[0]
    rows = (sheet.whole() if sheet.whole else sheet).rows
    header = max(rows[:HEADER_WITHIN], key=lambda r: len(_positions(r.cells)), default=Row(0, []))
    positions = _positions(header.cells)
    if not (
        positions.keys() >= {"instance", "algorithm"} and positions.keys() & {"total", "error"}
    ):
        raise InputError(f"{path} needs the columns instance, algorithm, and total or error")
    found = defaultdict[tuple[str, str], dict[int, Outcome]](dict)
    spellings: dict[str, str] = {}
    for row in (row for row in rows if row.number > header.number):
        with within(f"{path}, {sheet.unit} {row.number}"):
            cells = row.by_field(positions)
            one_of("the instance", instance := str(cells["instance"]), optima)
            if not (name := str(cells["algorithm"])) or name in taken:
                raise InputError(f"the algorithm needs a name of its own, not {name!r}")
            first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
            if first != name:
                raise InputError(f"the algorithm {name!r} was spelled {first!r} before")
            if any(row.cells[len(header.cells) :]):
                raise InputError("it has more cells than the header")
            runs = found[instance, name]
            seed = whole("seed", _number(cells, "seed", len(runs)), least=0)
            if seed in runs:
                raise InputError(f"{name} has the seed {seed} twice on {instance}")
            runs[seed] = _outcome(cells, optima[instance])
    if not found:
        raise InputError(f"{path} has no runs")
    return dict(found)


def _positions(cells: list[str]) -> dict[str, int]:
    return {cell.lower(): at for at, cell in enumerate(cells) if cell.lower() in _COLUMNS}


def _outcome(cells: Mapping[str, str], optimum: float | None) -> Outcome:
    total = _number(cells, "total", math.nan)
    if optimum is None and "total" not in cells:
        raise InputError("it gives an error, but the study knows no optimum of that instance")
    if "total" not in cells:
        total = (optimum or 0) + _number(cells, "error", math.nan)
    return _OutsideRun(
        total=None if math.isnan(total) else total,
        violation=math.inf if math.isnan(total) else 0.0,
        **dict.fromkeys(TERM_COLUMNS),  # type: ignore[arg-type]
        evaluations=whole("evaluations", _number(cells, "evaluations", 0), least=0),
        seconds=_number(cells, "seconds", math.nan),
        generations=0,
        cpu_seconds=math.nan,
        trace=(),
    )


def _number(cells: Mapping[str, str], column: str, default: float) -> float:
    try:
        return float(cells.get(column) or default)
    except ValueError:
        fault = f"the {column} {cells[column]!r} is no plain number, such as 1234.5"
        raise InputError(fault) from None
