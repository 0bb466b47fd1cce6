"""The files that a study folder gets from its finished runs."""

from collections.abc import Collection, Iterable
from hashlib import sha256
from importlib.metadata import version
from itertools import product
from pathlib import Path

from tssp_pymoo.files.order_lists import csv_text
from tssp_pymoo.files.writing import write_file
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.reporting.run_rows import RUN, run_rows
from tssp_pymoo.studies.reporting.tables import latex, markdown, tables_of
from tssp_pymoo.studies.runs import significant

_KINDS = ("png", "pdf", "svg")
_FIGURES: tuple[str, ...] = "violins", "convergence", "convergence-by-evaluations", "error", "ecdf"
_FIGURES += ("critical-difference", "sensitivity", "effects", "fronts")
_FIGURES += ("diversity", "exploration", "success")
OUTPUTS = ["runs.csv", "traces.csv", "fronts.csv", "summary.md", "summary.tex", "failures.txt"]
OUTPUTS += ["table.tex", "diversity.csv", "success.csv"]
OUTPUTS += [f"{name}.{kind}" for name in _FIGURES for kind in _KINDS]
_WRITTEN = ".written"


def figure_kinds(wanted: Iterable[str]) -> set[str]:
    kinds = [wanted] if isinstance(wanted, str) else list(wanted)
    for kind in kinds:
        one_of("a figure's format", kind, _KINDS)
    return {"png", *kinds}


def write_output(results: Results, folder: Path, kinds: Collection[str] = ("png",)) -> None:
    """Write the tables, and the figures in these formats and any that the folder has already.

    Drawing takes as long as many runs, so it is skipped if all is as it was left the last time.
    """
    kinds = {*kinds, *(kind for kind in _KINDS if (folder / f"violins.{kind}").exists())}
    if (stamp := folder / _WRITTEN).exists() and stamp.read_text() == _state_of(folder, kinds):
        return
    from tssp_pymoo.plotting.style import rendered
    from tssp_pymoo.studies.reporting.figures import figures_of

    write_tables(results, folder)
    for (name, figure), kind in product(figures_of(results).items(), sorted(kinds)):
        _replace(folder / f"{name}.{kind}", rendered(figure, kind) if figure else None)
    write_file(stamp, _state_of(folder, kinds))


def _state_of(folder: Path, kinds: Collection[str]) -> str:
    """A digest of the stored study and of all that is made from it."""
    digest = sha256(repr([version("tssp-pymoo"), sorted(kinds)]).encode())
    for path in (folder / name for name in ("study.json", "journal.jsonl", *OUTPUTS)):
        digest.update(sha256(path.read_bytes() if path.exists() else b"").digest())
    return digest.hexdigest()


def write_tables(results: Results, folder: Path) -> None:
    rows = [
        [significant(c) if isinstance(c, float) else c for c in row] for row in run_rows(results)
    ]
    write_file(folder / "runs.csv", csv_text(rows))
    runs = [
        ((*names, seed), run) for names, own in results.runs.items() for seed, run in own.items()
    ]
    traces = [(*names, *step) for names, run in runs for step in run.trace]
    write_file(
        folder / "traces.csv", csv_text([(*RUN, "generation", "evaluations", "total"), *traces])
    )
    fronts = [
        (*names, number, objective, significant(value))
        for names, run in runs
        for number, point in enumerate(run.front)
        for objective, value in zip(results.reference_points[names[0]], point, strict=True)
    ]
    seen = [(names, run.diagnostics) for names, run in runs if run.diagnostics]
    diversity = [
        (*names, *step)
        for names, own in seen
        for step in zip(own["generations"], own["diversity"], strict=True)
    ]
    success = [(*names, name, *n) for names, own in seen for name, n in own["success"].items()]
    for name, columns, lines in (
        ("fronts", ("point", "objective", "value"), fronts),
        ("diversity", ("generation", "diversity"), diversity),
        ("success", ("operator", "tried", "kept"), success),
    ):
        _replace(folder / f"{name}.csv", csv_text([(*RUN, *columns), *lines]) if lines else None)
    tables = tables_of(results)
    write_file(folder / "summary.md", markdown(results, tables))
    write_file(folder / "summary.tex", latex(tables))
    write_file(folder / "table.tex", results.table(format="latex"))


def write_failures(failures: list[tuple[str, str]], folder: Path) -> None:
    _replace(folder / "failures.txt", "\n".join(f"{run}\n{trace}" for run, trace in failures))


def _replace(path: Path, content: str | bytes | None) -> None:
    """Write a file, or delete it if the study no longer gives it any content."""
    if content:
        write_file(path, content)
    else:
        path.unlink(missing_ok=True)
