"""Ctrl-C as a request to stop, so that a search can hand over its best."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class Interrupt(threading.Event):
    """A request to stop, which remembers when it came."""

    at = math.inf
    """When it was first set, by `time.perf_counter`."""

    def set(self) -> None:
        self.at = min(self.at, time.perf_counter())
        super().set()


@contextmanager
def stop_on_interrupt() -> Iterator[Interrupt]:
    """An event that the first Ctrl-C sets. A second one is an ordinary `KeyboardInterrupt`."""
    stop = Interrupt()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield stop
        return

    def request_stop(*_: Any) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, request_stop)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def in_background(
    work: Callable[[], _Result], given_up: Callable[[], bool] = bool
) -> _Result | None:
    """Run work that cannot be interrupted in a thread, so that waiting for it can be.

    Gives None once `given_up`, and leaves the work to end by itself.
    """
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], name="tssp", daemon=True).start()
    return awaited(outcome, given_up)


def awaited(outcome: Future[_Result], given_up: Callable[[], bool] = bool) -> _Result | None:
    """A future's result, or None once `given_up`.

    It waits in short spells, since Windows hears no Ctrl-C in a long one.
    """
    while wait([outcome], 0.1).not_done and not given_up():
        continue
    return outcome.result() if outcome.done() else None
