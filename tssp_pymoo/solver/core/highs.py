"""HiGHS, which solves our linear programs, on the caller's thread alone."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

Limits = tuple[np.ndarray, np.ndarray]
"""The lower and the upper limits of a program's columns or rows."""


def program_for(
    costs: np.ndarray, columns: Limits, matrix: csc_array, rows: Limits, **options: Any
) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    sizes, whole = (len(costs), matrix.shape[0], matrix.nnz), np.zeros(len(costs), np.int32)
    by_column = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(*sizes, 1, 1, 0.0, costs, *columns, *rows, *by_column, whole)
    return highs


def run(highs: Any) -> Any:
    """Solve the program, and give the model's status."""
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        # The user's own program has started its threads, and it refuses another number of them.
        highs.setOptionValue("threads", 0)
        highs.run()
    return highs.getModelStatus()


@contextmanager
def interrupted_once(highs: Any, is_over: Callable[[], bool]) -> Iterator[None]:
    """Interrupt the simplex method once `is_over` says so, or on Ctrl-C.

    HiGHS swallows what a callback raises, so Ctrl-C and errors are kept for its return.
    """
    handler, signals, errors = signal.getsignal(signal.SIGINT), list[Any](), list[BaseException]()
    defers = threading.current_thread() is threading.main_thread() and callable(handler)

    def ask(event: Any) -> None:
        try:
            event.interrupt(is_over() or bool(signals))
        except BaseException as error:
            errors.append(error)
            event.interrupt(True)

    if defers:
        signal.signal(signal.SIGINT, lambda *arguments: signals.append(arguments))
    highs.cbSimplexInterrupt.subscribe(ask)
    try:
        yield
    finally:
        highs.cbSimplexInterrupt.clear()
        if defers:
            signal.signal(signal.SIGINT, handler)
    if signals and callable(handler):
        handler(*signals[0])
    if errors:
        raise errors[0]
