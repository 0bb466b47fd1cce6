"""Run what is missing of a study, and store each run as it ends."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import whole
from tssp_pymoo.studies.folder import own
from tssp_pymoo.studies.journal import append_run, drop_cut_line, read_journal
from tssp_pymoo.studies.manifest import Manifest
from tssp_pymoo.studies.output import write_failures, write_output
from tssp_pymoo.studies.results import Results, load_results
from tssp_pymoo.studies.runs import Outcome, Task
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.tasks import refuse_unbuildable, tasks_of
from tssp_pymoo.studies.workers import Workers, on_cluster, on_this_machine


def run_study(
    study: Study, folder: FilePath, *, jobs: int | None = None, scheduler: str | None = None
) -> Results:
    """Run on `jobs` cores (all by default) or a Dask cluster, then write tables and plots.

    Runs that `folder` already holds are not repeated. Failed ones are listed in the result
    and in `failures.txt`, and are tried again next time.
    """
    folder, cores = Path(folder), -1 if jobs is None else whole("jobs", jobs, least=1)
    refuse_unbuildable(study)
    tasks = {task.key: task for task in tasks_of(study)}
    place = on_this_machine(cores) if scheduler is None else on_cluster(scheduler)
    with place as workers, own(folder):
        done = read_journal(folder)
        Manifest.of(study).write(folder)
        drop_cut_line(folder)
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
