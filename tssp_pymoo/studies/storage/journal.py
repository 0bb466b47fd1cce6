"""The finished runs of a study folder: one JSON line each, appended as it ends."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tssp_pymoo.algorithms.driver import Improvement
from tssp_pymoo.files.writing import cannot_write
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.studies.runs import Outcome, RunKey, Task

RESUMING = "The finished runs are stored, and the same command continues."
_FILE = "journal.jsonl"


def _lines(path: Path) -> list[bytes]:
    """A journal's whole lines. A last one without its line end was cut off by a kill."""
    try:
        return path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_journal(folder: Path) -> dict[RunKey, Outcome]:
    path, outcomes = folder / _FILE, {}
    for number, line in enumerate(_lines(path), 1):
        try:
            entry = json.loads(line)
            trace = tuple(Improvement(*step) for step in entry["outcome"].pop("trace"))
            outcomes[_key_of(entry)] = Outcome(**entry["outcome"], trace=trace)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path}, line {number} is damaged: {line[:40]!r}. "
                "Delete that line, and its run will be made again."
            ) from None
    return outcomes


def _key_of(entry: dict[str, Any]) -> RunKey:
    first, second, seed = entry["key"].split("-")
    return RunKey(first, second, int(seed), entry["instance"])


def drop_cut_line(folder: Path) -> None:
    path = folder / _FILE
    try:
        if path.exists():
            os.truncate(path, path.read_bytes().rfind(b"\n") + 1)
    except OSError as error:
        raise cannot_write(path, error) from None


def append_runs(folder: Path, runs: Iterable[tuple[Task, Outcome]]) -> None:
    _append(folder, [_line(*run) for run in runs])


def _line(task: Task, outcome: Outcome) -> bytes:
    # The variant's name is only for people.
    names = {"instance": task.instance.name, "algorithm": task.variant.name, "seed": task.seed}
    stored = {key: value for key, value in asdict(outcome).items() if key != "diagnostics" or value}
    line = json.dumps({"key": "-".join(map(str, task.key[:3])), **names, "outcome": stored})
    return line.encode()


def copy_runs(sources: Sequence[Path], folder: Path) -> None:
    """Append the runs that `folder` lacks."""
    drop_cut_line(folder)
    held = read_journal(folder)
    lines = {_key_of(json.loads(line)): line for one in sources for line in _lines(one / _FILE)}
    _append(folder, [line for key, line in lines.items() if key not in held])


def _append(folder: Path, lines: Sequence[bytes]) -> None:
    try:
        with (folder / _FILE).open("ab") as file:
            file.writelines(line + b"\n" for line in lines)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{cannot_write(folder / _FILE, error)}. {RESUMING}") from None
