"""The files that a study folder gets from its finished runs."""

from pathlib import Path
from typing import Any

from tssp_pymoo.files.order_lists import csv_text
from tssp_pymoo.files.writing import write_file
from tssp_pymoo.plotting.style import rendered
from tssp_pymoo.studies import plots
from tssp_pymoo.studies.results import Results
from tssp_pymoo.studies.runs import significant
from tssp_pymoo.studies.tables import latex, markdown, tables_of

OUTPUTS = ["runs.csv", "traces.csv", "summary.md", "summary.tex", "failures.txt", "violins.png"]
OUTPUTS += ["convergence.png", "convergence-by-evaluations.png", "sensitivity.png"]
_RUN = ("instance", "algorithm", "seed")
_MEASURES: tuple[str, ...] = ("total", "evaluations", "seconds", "cpu_seconds", "generations")
_MEASURES += ("convergence_generation", "makespan", "pallet_open_time", "gathering_time")
_MEASURES += ("lateness", "priority_wait", "violation")


def write_output(results: Results, folder: Path) -> None:
    runs: list[Any] = [(*_RUN, *_MEASURES, "evaluations_to_target")]
    traces: list[Any] = [(*_RUN, "generation", "evaluations", "total")]
    targets = {instance: results.target(instance) for instance in results.instances}
    for names, outcomes in results.runs.items():
        for seed, outcome in outcomes.items():
            cells = (getattr(outcome, name) for name in _MEASURES)
            tidied = (significant(cell) if isinstance(cell, float) else cell for cell in cells)
            runs.append((*names, seed, *tidied, outcome.evaluations_to(targets[names[0]])))
            traces += [(*names, seed, *step) for step in outcome.trace]
    write_file(folder / "runs.csv", csv_text(runs))
    write_file(folder / "traces.csv", csv_text(traces))
    tables = tables_of(results)
    write_file(folder / "summary.md", markdown(results, tables))
    write_file(folder / "summary.tex", latex(tables))
    figures = {
        "violins": plots.violins(results),
        "convergence": plots.convergence(results, "generation"),
        "convergence-by-evaluations": plots.convergence(results, "evaluations"),
        "sensitivity": plots.sensitivity(results),
    }
    for name, figure in figures.items():
        _replace(folder / f"{name}.png", rendered(figure, "png") if figure else None)


def write_failures(failures: list[tuple[str, str]], folder: Path) -> None:
    _replace(folder / "failures.txt", "\n".join(f"{run}\n{trace}" for run, trace in failures))


def _replace(path: Path, content: str | bytes | None) -> None:
    """A file that the study no longer gives must not stay behind."""
    if content:
        write_file(path, content)
    else:
        path.unlink(missing_ok=True)
