"""One study folder from several, such as those of separate cluster jobs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.studies.folder import own
from tssp_pymoo.studies.journal import copy_runs, read_journal
from tssp_pymoo.studies.manifest import MANIFEST, ListedInstance, ListedVariant, Manifest
from tssp_pymoo.studies.output import write_output
from tssp_pymoo.studies.results import Results, load_results
from tssp_pymoo.studies.tasks import run_key

_Listed = TypeVar("_Listed", ListedInstance, ListedVariant)


def merge_studies(folders: Iterable[FilePath], output: FilePath) -> Results:
    """Gather all their instances, variants, seeds and runs in `output`, with tables and plots.

    The folders stay as they are. A study that `output` holds already comes first.
    """
    if isinstance(folders, str | Path) or not (sources := [Path(folder) for folder in folders]):
        raise InputError(f"folders must be a list of one or more, not {folders!r}")
    output = Path(output)
    parts = {folder: _with_all_seeds(folder) for folder in sources}
    _joined(parts)
    with own(output):
        held = {output: _with_all_seeds(output)} if (output / MANIFEST).exists() else {}
        _joined(held | parts).write(output)
        copy_runs(sources, output)
        results = load_results(output)
        write_output(results, output)
    return results


def _with_all_seeds(folder: Path) -> Manifest:
    """A manifest lists the seeds of the last command, and the journal may have others too."""
    manifest, keys = Manifest.read(folder), read_journal(folder)
    pairs = {
        run_key(i.digest, v.digest, 0)[:-1] for i in manifest.instances for v in manifest.variants
    }
    splits = (key.rpartition("-") for key in keys)
    stored = {int(seed) for pair, dash, seed in splits if pair + dash in pairs}
    return replace(manifest, seeds=[*manifest.seeds, *stored])


def _joined(parts: dict[Path, Manifest]) -> Manifest:
    (home, first), *_ = parts.items()
    for folder, part in parts.items():
        for key in ("budget", "weights"):
            if (own_value := getattr(part, key)) != getattr(first, key):
                raise InputError(
                    f"{folder} has the {key} {own_value}, and {home} has {getattr(first, key)}"
                )
    return replace(
        first,
        instances=_union("instance", [(f, i) for f, part in parts.items() for i in part.instances]),
        variants=_union("variant", [(f, v) for f, part in parts.items() for v in part.variants]),
        seeds=sorted({seed for part in parts.values() for seed in part.seeds}),
    )


def _union(kind: str, listed: Sequence[tuple[Path, _Listed]]) -> list[_Listed]:
    seen: dict[str, tuple[Path, _Listed]] = {}
    for folder, item in listed:
        home, first = seen.setdefault(item.name, (folder, item))
        if first.digest != item.digest:
            raise InputError(f"the {kind} {item.name} in {folder} is not the one in {home}")
    return [item for _, item in seen.values()]
