"""The files that a study folder gets from its finished runs."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from tssp_pymoo.files.order_lists import csv_text
from tssp_pymoo.files.writing import write_file
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.plotting.style import rendered
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.reporting import figures
from tssp_pymoo.studies.reporting.tables import latex, markdown, tables_of
from tssp_pymoo.studies.runs import TERM_COLUMNS, significant

_KINDS = ("png", "pdf", "svg")
_FIGURES: dict[str, Callable[[Results], Figure | None]] = {
    "violins": figures.violins,
    "convergence": partial(figures.convergence, against="generation"),
    "convergence-by-evaluations": partial(figures.convergence, against="evaluations"),
    "ecdf": figures.ecdf,
    "critical-difference": figures.critical_differences,
    "sensitivity": figures.sensitivity,
    "effects": figures.effects,
    "fronts": figures.fronts,
    "diversity": figures.diversity,
    "exploration": partial(figures.diversity, as_share=True),
    "success": figures.success,
}
OUTPUTS = ["runs.csv", "traces.csv", "fronts.csv", "summary.md", "summary.tex", "failures.txt"]
OUTPUTS += ["table.tex", "diversity.csv", "success.csv"]
OUTPUTS += [f"{name}.{kind}" for name in _FIGURES for kind in _KINDS]
# The terms that a study adds by itself. Their columns come last, so that no other has moved.
_LATER_TERMS = "igd_plus", "searched_total"
_RUN = ("instance", "algorithm", "seed")
_MEASURES: tuple[str, ...] = ("total", "evaluations", "seconds", "cpu_seconds", "generations")
_MEASURES += ("convergence_generation", *TERM_COLUMNS, "violation")


def figure_kinds(wanted: Iterable[str]) -> set[str]:
    kinds = [wanted] if isinstance(wanted, str) else list(wanted)
    for kind in kinds:
        one_of("a figure's format", kind, _KINDS)
    return {"png", *kinds}


def write_output(results: Results, folder: Path, kinds: Collection[str] = ("png",)) -> None:
    """Write the tables, and the figures in these formats and any that the folder has already."""
    write_tables(results, folder)
    kinds = {*kinds, *(kind for kind in _KINDS if (folder / f"violins.{kind}").exists())}
    for name, draw in _FIGURES.items():
        figure = draw(results)
        for kind in sorted(kinds):
            _replace(folder / f"{name}.{kind}", rendered(figure, kind) if figure else None)


def write_tables(results: Results, folder: Path) -> None:
    write_file(folder / "runs.csv", csv_text(list(_run_rows(results))))
    runs = [
        ((*names, seed), run) for names, own in results.runs.items() for seed, run in own.items()
    ]
    traces = [(*names, *step) for names, run in runs for step in run.trace]
    write_file(
        folder / "traces.csv", csv_text([(*_RUN, "generation", "evaluations", "total"), *traces])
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
    for name, columns, rows in (
        ("fronts", ("point", "objective", "value"), fronts),
        ("diversity", ("generation", "diversity"), diversity),
        ("success", ("operator", "tried", "kept"), success),
    ):
        _replace(folder / f"{name}.csv", csv_text([(*_RUN, *columns), *rows]) if rows else None)
    tables = tables_of(results)
    write_file(folder / "summary.md", markdown(results, tables))
    write_file(folder / "summary.tex", latex(tables))
    write_file(folder / "table.tex", results.table(format="latex"))


def _run_rows(results: Results) -> Iterator[list[Any]]:
    header = [*_RUN, *_MEASURES, "evaluations_to_target", "error"]
    factors = list(dict.fromkeys(name for own in results.factors.values() for name in own))
    terms = [name for name in results.terms if name not in _LATER_TERMS]
    later = [name for name in results.terms if name in _LATER_TERMS]
    for kind, names in (("term", terms), ("factor", factors), ("term", later)):
        header += [f"{kind} {name}" if name in header else name for name in names]
    yield header
    targets = {instance: results.target(instance) for instance in results.instances}
    for (instance, variant), runs in results.runs.items():
        best, levels = results.instances[instance], results.factors.get(variant, {})
        for seed, run in runs.items():
            error = None if best is None or run.total is None else run.total - results.sign * best
            cells = [
                *(getattr(run, name) for name in _MEASURES),
                run.evaluations_to(targets[instance]),
            ]
            cells += [error, *map(run.terms.get, terms), *map(levels.get, factors)]
            cells += map(run.terms.get, later)
            tidied = (significant(cell) if isinstance(cell, float) else cell for cell in cells)
            yield [instance, variant, seed, *tidied]


def write_failures(failures: list[tuple[str, str]], folder: Path) -> None:
    _replace(folder / "failures.txt", "\n".join(f"{run}\n{trace}" for run, trace in failures))


def _replace(path: Path, content: str | bytes | None) -> None:
    """Write a file, or delete it if the study no longer gives it any content."""
    if content:
        write_file(path, content)
    else:
        path.unlink(missing_ok=True)
