"""What the terminal shows while a search runs."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from numba.core.event import Listener, install_listener
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from tssp_pymoo.cli.printing import say


class _CompileNotice(Listener):
    """numba sends this event only when its cache has nothing."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told:
            self.told = True
            say(
                "Compiling. That takes half a minute or so, once for cranes that go home and once "
                "for cranes that stay, and again after an upgrade. `tssp compile` does it all."
            )

    def on_end(self, event: Any) -> None:
        pass


def compile_notice() -> AbstractContextManager[None]:
    return install_listener("numba:compile", _CompileNotice())


@contextmanager
def share_bar(description: str) -> Iterator[Callable[..., None]]:
    """What it gives takes the share that is done, and perhaps a new description."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with (
        compile_notice(),
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
    ):
        task = bar.add_task(description, total=None)
        yield lambda share, text=None: bar.update(task, total=1, completed=share, description=text)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, float], None]]:
    with share_bar("Starting") as show:
        yield lambda share, total: show(share, f"Best {total:.1f} (Ctrl-C keeps it)")
