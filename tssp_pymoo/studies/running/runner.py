"""Run what is missing of a study, and store each run as it ends."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import whole
from tssp_pymoo.studies.analysis.results import Results, load_results
from tssp_pymoo.studies.reporting.output import figure_kinds, write_failures, write_output
from tssp_pymoo.studies.running.tasks import refuse_unbuildable, tasks_of
from tssp_pymoo.studies.running.workers import Workers, on_cluster, on_this_machine
from tssp_pymoo.studies.runs import Outcome, Task
from tssp_pymoo.studies.storage.folder import own
from tssp_pymoo.studies.storage.journal import append_run, drop_cut_line, read_journal
from tssp_pymoo.studies.storage.manifest import Manifest
from tssp_pymoo.studies.study import Study


def run_study(
    study: Study,
    folder: FilePath,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: Iterable[str] = (),
) -> Results:
    """Make the runs of a study that a folder lacks, and write its tables and plots.

    Each run is stored as it ends, so after a kill the same call continues. A changed study reuses
    the runs that are the same, and no others. Failed runs are listed in the result and in
    `failures.txt`, and are tried again next time. Progress shows in a terminal or a notebook.

    Parameters
    ----------
    study : Study
        What to run.
    folder : path
        Where the runs, tables and plots go. It is made if need be.
    jobs : int, optional
        The cores to use. By default all. Results do not depend on it, unless the budget is in
        seconds.
    scheduler : str, optional
        The address of a Dask cluster to run on instead, such as "tcp://HOST:8786".
    figures : list of "pdf" and "svg", optional
        The formats to draw in besides PNG.

    Returns
    -------
    Results
        The study's finished runs, old and new, and this call's failures.

    Raises
    ------
    InputError
        If a variant or a problem cannot be built, or the cluster cannot be used. Also if the
        folder cannot be written, is in use, or has files of no study that would be overwritten.

    Warns
    -----
    InputWarning
        If it cannot tell whether some code has changed, and the study has no `version`. Those runs
        are then made anew each time.

    Examples
    --------
    >>> from tssp_pymoo.studies import Budget, Study, run_study
    >>> study = Study("tiny", ["U10"], ["gwo", "random"], runs=2, budget=Budget(evaluations=200))
    >>> results = run_study(study, "tiny", jobs=1)
    >>> results.values("U10", "gwo", "evaluations").tolist(), results.failures
    ([200, 200], [])
    """
    folder, cores = Path(folder), -1 if jobs is None else whole("jobs", jobs, least=1)
    refuse_unbuildable(study)
    manifest, kinds = Manifest.of(study), figure_kinds(figures)
    digests = [i.digest for i in manifest.instances], [v.digest for v in manifest.variants]
    tasks = {task.key: task for task in tasks_of(study, *digests)}
    place = on_this_machine(cores) if scheduler is None else on_cluster(scheduler)
    with place as workers, own(folder):
        done = read_journal(folder)
        manifest.write(folder)
        drop_cut_line(folder)
        missing = [task for key, task in tasks.items() if key not in done]
        failures = _run(missing, len(tasks), folder, workers)
        results = replace(load_results(folder), failures=[summary for summary, _ in failures])
        write_failures(failures, folder)
        write_output(results, folder, kinds)
    return results


def _run(tasks: list[Task], total: int, folder: Path, workers: Workers) -> list[tuple[str, str]]:
    """Make and store these runs. Gives each failure's summary and traceback."""
    by_key, failures = {task.key: task for task in tasks}, []
    with _progress(total - len(tasks), total) as show, closing(workers(tasks)) as outcomes:
        for count, (key, outcome) in enumerate(outcomes, total - len(tasks) + 1):
            task = by_key[key]
            if isinstance(outcome, Outcome):
                append_run(folder, task, outcome)
            else:
                run = f"{task.variant.name} on {task.instance.name}, seed {task.seed}"
                failures.append((f"{run}: {outcome.splitlines()[-1]}", outcome))
            show(count)
    return sorted(failures)


@contextmanager
def _progress(stored: int, total: int) -> Iterator[Callable[[int], None]]:
    """A display of progress, as a function that is told how many runs are done."""
    console = Console(stderr=True)
    if console.is_jupyter:  # a bar would need widgets there
        yield lambda done: print(f"\rRuns: {done} of {total}", end="", flush=True)
        print()
        return
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, disable=not console.is_terminal, speed_estimate_period=600
    ) as progress:
        bar = progress.add_task("Runs", total=total, completed=stored)
        yield lambda done: progress.update(bar, completed=done)
