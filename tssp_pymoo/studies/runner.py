"""Run what is missing of a study, and store each run as it ends."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.studies.journal import append_run, drop_cut_line, read_journal
from tssp_pymoo.studies.output import OUTPUTS, write_failures, write_output
from tssp_pymoo.studies.results import MANIFEST, Results, load_results, write_manifest
from tssp_pymoo.studies.runs import Outcome, Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.tasks import tasks_of
from tssp_pymoo.studies.workers import Workers, on_cluster, on_this_machine


def run_study(
    study: Study, folder: FilePath, *, jobs: int | None = None, scheduler: str | None = None
) -> Results:
    """Run on `jobs` cores (all by default) or a Dask cluster, then write tables and plots.

    Runs that `folder` already holds are not repeated. Failed ones are listed in the result
    and in `failures.txt`, and are tried again next time.
    """
    folder, cores = Path(folder), -1 if jobs is None else whole("jobs", jobs, least=1)
    for variant in study.variants:
        variant.build()
    place = on_this_machine(cores) if scheduler is None else on_cluster(scheduler)
    with place as workers, _own(folder):
        write_manifest(study, folder)
        drop_cut_line(folder)
        tasks, done = {task.key: task for task in tasks_of(study)}, read_journal(folder)
        missing = [task for key, task in tasks.items() if key not in done]
        failures = _run(missing, len(tasks), folder, workers)
        results = replace(load_results(folder), failures=[summary for summary, _ in failures])
        write_failures(failures, folder)
        write_output(results, folder)
    return results


def _run(tasks: list[Task], total: int, folder: Path, workers: Workers) -> list[tuple[str, str]]:
    """Each failure's summary and traceback."""
    by_key, failures, console = {task.key: task for task in tasks}, [], Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, disable=not console.is_terminal, speed_estimate_period=600
    ) as progress:
        bar = progress.add_task("Runs", total=total, completed=total - len(tasks))
        with closing(workers(tasks)) as outcomes:
            for key, outcome in outcomes:
                task = by_key[key]
                if isinstance(outcome, Outcome):
                    append_run(folder, task, outcome)
                else:
                    run = f"{task.variant.name} on {task.instance.name}, seed {task.seed}"
                    failures.append((f"{run}: {outcome.splitlines()[-1]}", outcome))
                progress.advance(bar)
    return sorted(failures)


@contextmanager
def _own(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / MANIFEST).exists():
            load_results(folder)  # refuses a newer format before anything is overwritten
        elif taken := [name for name in OUTPUTS if (folder / name).exists()]:
            raise InputError(
                f"{folder} holds no study to continue, and its {taken[0]} would be overwritten. "
                "Use another folder."
            )
        lock.acquire()
    except Timeout:
        raise InputError(f"another study is running in {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
