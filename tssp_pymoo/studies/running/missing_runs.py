"""Make the runs that a folder lacks, and store each as it ends."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from tssp_pymoo.studies.analysis.results import Results, load_results
from tssp_pymoo.studies.reporting.output import write_failures
from tssp_pymoo.studies.running.tasks import tasks_of
from tssp_pymoo.studies.running.workers import Workers
from tssp_pymoo.studies.runs import Outcome, Task
from tssp_pymoo.studies.storage.journal import append_runs, drop_cut_line, read_journal
from tssp_pymoo.studies.storage.manifest import Manifest
from tssp_pymoo.studies.study import Study


def make_runs(study: Study, folder: Path, workers: Workers) -> Results:
    """All runs of the study, in a folder that the caller owns."""
    manifest, stored = Manifest.of(study), read_journal(folder)
    digests = [i.digest for i in manifest.instances], [v.digest for v in manifest.variants]
    tasks = {task.key: task for task in tasks_of(study, *digests)}
    manifest.write(folder)
    drop_cut_line(folder)
    missing = [
        task
        for key, task in tasks.items()
        if key not in stored or (task.diagnostics and not stored[key].diagnostics)
    ]
    failures = _run(missing, len(tasks), folder, workers) if missing else []
    write_failures(failures, folder)
    return replace(load_results(folder), failures=[summary for summary, _ in failures])


def _run(tasks: list[Task], total: int, folder: Path, workers: Workers) -> list[tuple[str, str]]:
    """Make and store these runs. Gives each failure's summary and traceback."""
    by_key, failures = {task.key: task for task in tasks}, []
    with _progress(total - len(tasks), total) as show, closing(workers(tasks)) as outcomes:
        for count, (key, outcome) in enumerate(outcomes, total - len(tasks) + 1):
            task = by_key[key]
            if isinstance(outcome, Outcome):
                append_runs(folder, [(task, outcome)])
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
