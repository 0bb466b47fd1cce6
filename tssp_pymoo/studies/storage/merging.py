"""One study folder from several, such as those of separate cluster jobs."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.studies.analysis.results import Results, load_results
from tssp_pymoo.studies.reporting.output import figure_kinds, write_output
from tssp_pymoo.studies.storage.folder import own
from tssp_pymoo.studies.storage.journal import copy_runs, read_journal
from tssp_pymoo.studies.storage.manifest import MANIFEST, ListedInstance, ListedVariant, Manifest

_Listed = TypeVar("_Listed", ListedInstance, ListedVariant)


def merge_studies(
    folders: Iterable[FilePath], output: FilePath, *, figures: Iterable[str] = ()
) -> Results:
    """Join study folders: all their instances, variants, seeds and runs, with tables and plots.

    Parameters
    ----------
    folders : list of paths
        The parts. They stay as they are.
    output : path
        The folder to write. A study that it holds already comes first.
    figures : list of "pdf" and "svg", optional
        The formats to draw in besides PNG.

    Returns
    -------
    Results
        The runs of all parts. A run that no part has is left out.

    Raises
    ------
    InputError
        If the parts differ in their budget, weights or measure, or have two things under one
        name. Also if a part holds no study, or `output` cannot be used.
    """
    if isinstance(folders, str | Path) or not (sources := [Path(folder) for folder in folders]):
        raise InputError(f"folders must be a list of one or more, not {folders!r}")
    output, kinds = Path(output), figure_kinds(figures)
    parts = {folder: _with_all_seeds(folder) for folder in sources}
    _joined(parts)
    with own(output):
        held = {output: _with_all_seeds(output)} if (output / MANIFEST).exists() else {}
        _joined(held | parts).write(output)
        copy_runs(sources, output)
        results = load_results(output)
        write_output(results, output, kinds)
    runs = [run for by_seed in results.runs.values() for run in by_seed.values()]
    if 0 < (diagnosed := sum(bool(run.diagnostics) for run in runs)) < len(runs):
        fault = f"only {diagnosed} of the {len(runs)} runs have diagnostics"
        warnings.warn(f"{fault}, so those figures leave out the rest", InputWarning, stacklevel=2)
    return results


def _with_all_seeds(folder: Path) -> Manifest:
    """A folder's manifest with all stored seeds. It lists only those of the last command."""
    manifest, keys = Manifest.read(folder), read_journal(folder)
    pairs = {(i.digest, v.digest) for i in manifest.instances for v in manifest.variants}
    stored = {key.seed for key in keys if key[:2] in pairs}
    return replace(manifest, seeds=[*manifest.seeds, *stored])


def _joined(parts: dict[Path, Manifest]) -> Manifest:
    (home, first), *_ = parts.items()
    for folder, part in parts.items():
        for key in ("budget", "weights", "measure"):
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
            raise InputError(
                f"the {kind} {item.name} in {folder} is not the one in {home}. It differs in its "
                "content, in a setting such as the budget, the weights or retime, or in the "
                "versions that made its runs"
            )
    return [item for _, item in seen.values()]
