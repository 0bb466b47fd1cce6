"""Where a study's runs are made: in processes on this machine, or on a Dask cluster."""

import os
import pickle
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from importlib.util import find_spec
from itertools import count
from typing import Any

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.limits import MOST_JOBS
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.studies.running.single_run import perform
from tssp_pymoo.studies.runs import Outcome, RunKey, Task
from tssp_pymoo.studies.storage.journal import RESUMING

Outcomes = Generator[tuple[RunKey, Outcome | str], None, None]
"""Each task's key as it ends, with its outcome or what went wrong."""
Workers = Callable[[Sequence[Task]], Outcomes]

CONNECTING = 10  # seconds
WITHOUT_WORKERS = 30.0  # seconds, which lets a cluster start or replace them
_LOOK_EVERY = 1.0  # seconds, at whether a cluster still has its scheduler and workers
_STARTING = threading.Lock()


def workers_for(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    cores = -1 if jobs is None else whole("jobs", jobs, least=1, most=MOST_JOBS)
    return on_this_machine(cores) if scheduler is None else on_cluster(scheduler)


@contextmanager
def on_this_machine(cores: int) -> Iterator[Workers]:
    with parallel_config("loky", initializer=_end_with, initargs=(os.getpid(),)):
        yield partial(_in_processes, cores)


def _in_processes(cores: int, tasks: Sequence[Task]) -> Outcomes:
    parallel = Parallel(cores, return_as="generator_unordered", batch_size=1)
    waiting = {task.key for task in tasks}
    try:
        for key, outcome in parallel(map(delayed(_on_one_core), tasks)):
            waiting.remove(key)
            yield key, outcome
    except pickle.PicklingError:
        raise InputError(
            "a problem or a variant cannot be sent to other processes. Use one job, or give a "
            "function that builds it"
        ) from None
    except BrokenExecutor as error:
        yield from ((key, f"{error}\nit was not made, since a worker died") for key in waiting)


def _end_with(study: int) -> None:
    """End this worker when the study's process ends, since a killed study cannot stop it."""

    def watch() -> None:
        while os.getppid() == study:
            time.sleep(0.2)
        os._exit(1)

    if os.getppid() == study:
        threading.Thread(target=watch, daemon=True).start()
    elif os.name == "posix":
        os._exit(1)


def _on_one_core(task: Task) -> tuple[RunKey, Outcome | str]:
    # CMA-ES rounds differently with more BLAS threads, and so would depend on the workers.
    with threadpool_limits(1):
        return perform(task)


@contextmanager
def on_cluster(scheduler: str) -> Iterator[Workers]:
    if find_spec("distributed") is None:
        raise InputError(
            '--scheduler needs Dask, which the extra `cluster` brings: pip install ".[cluster]"'
        )
    from distributed import Client

    try:
        client = Client(scheduler, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield partial(_as_futures, client, scheduler)


def _as_futures(client: Any, scheduler: str, tasks: Sequence[Task]) -> Outcomes:
    """The outcomes from a cluster. joblib would never hear of a failure outside our code."""
    import cloudpickle

    waiting, running = list(reversed(tasks)), dict[Future[Any], RunKey]()
    executor, threads = client.get_executor(pure=False), _thread_counts(client, scheduler)
    while waiting or running:
        most = 2 * next(threads)
        while waiting and len(running) < most:
            task = waiting.pop()
            running[executor.submit(_unpacked, cloudpickle.dumps(task))] = task.key
        if not running:
            time.sleep(_LOOK_EVERY)
        for future in wait(running, _LOOK_EVERY, FIRST_COMPLETED).done:
            if future.cancelled():
                raise _lost(scheduler)
            error = future.exception()
            outcome = "".join(traceback.format_exception(error)) if error else future.result()
            yield running.pop(future), outcome


def _thread_counts(client: Any, scheduler: str) -> Iterator[int]:
    """The cluster's threads, counted anew now and then. It gives up if there are none for long."""
    staffed, fault = time.monotonic(), f"the Dask cluster at {scheduler} has no workers"
    for look in count():
        try:
            threads = sum(client.nthreads().values()) if client.status == "running" else None
        except OSError:
            threads = None
        if threads is None:
            raise _lost(scheduler)
        counted = time.monotonic()
        staffed = counted if threads else staffed
        if not (threads or look):
            warnings.warn(f"{fault}. Waiting {WITHOUT_WORKERS:g} s", InputWarning, stacklevel=1)
        if counted > staffed + WITHOUT_WORKERS:
            raise InputError(f"{fault}. Start some with dask worker {scheduler}. {RESUMING}")
        yield threads
        while client.status == "running" and time.monotonic() < counted + _LOOK_EVERY:
            yield threads


def _lost(scheduler: str) -> InputError:
    return InputError(f"the Dask scheduler at {scheduler} is lost. {RESUMING}")


def _unpacked(packed: bytes) -> Outcome | str:
    """Make a run that came as bytes, so that a module that a worker lacks fails just that run."""
    # Once for all threads: looking for BLAS while another thread imports can deadlock.
    with _STARTING:
        _limit_for_good()
    return perform(pickle.loads(packed))[1]


@cache
def _limit_for_good() -> None:
    threadpool_limits(1)
