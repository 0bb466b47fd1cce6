"""What the terminal shows while a search runs."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from numba.core.event import Listener, install_listener
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from tssp_pymoo.cli.printing import say
from tssp_pymoo.solver.core.compiling.compiled import FUNCTIONS


class _CompileNotice(Listener):
    """numba sends this event only when its cache has nothing."""

    def __init__(self, show: Callable[[float, str], None] | None) -> None:
        self._show, self._is_told, self._done = show, False, set[Any]()

    def on_start(self, event: Any) -> None:
        if not self._is_told:
            self._is_told = True
            say(
                "Compiling. That takes up to a minute, once for cranes that go home and once for "
                "cranes that stay, and again after an upgrade. `tssp compile` does it all."
            )

    def on_end(self, event: Any) -> None:
        if self._show and (function := event.data["dispatcher"].py_func) in FUNCTIONS:
            self._done.add(function)
            done, most = len(self._done), len(FUNCTIONS)
            self._show(done / most, f"Compiled {done} of at most {most} functions")


def compile_notice(
    show: Callable[[float, str], None] | None = None,
) -> AbstractContextManager[None]:
    """Say so if there is any compiling, and `show` the share of it that is done."""
    return install_listener("numba:compile", _CompileNotice(show))


@contextmanager
def share_bar(description: str) -> Iterator[Callable[..., None]]:
    """What it gives takes the share that is done, and perhaps a new description."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    is_hidden = not console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=is_hidden) as bar:
        task = bar.add_task(description, total=None)

        def show(share: float, text: str = description) -> None:
            bar.update(task, total=1, completed=share, description=text)

        with compile_notice(show):
            yield show


@contextmanager
def progress_bar() -> Iterator[Callable[[float, float], None]]:
    with share_bar("Starting") as show:
        yield lambda share, total: show(share, f"Best {total:.1f} (Ctrl-C keeps it)")
