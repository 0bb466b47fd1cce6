"""The `tssp` command: argument parsing and printing only.

Commands import the solver when they run, so that `--help` and `check` start at once.
"""

import gc
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from tssp_pymoo.cli import (
    calibrating,
    compiling,
    inspecting,
    planning,
    research,
    serving,
    simulating,
    sizing,
)
from tssp_pymoo.cli.exit_status import leave, steady_streams, with_status
from tssp_pymoo.cli.options import MindsRepeats, with_groups
from tssp_pymoo.cli.printing import saying_what_is_read, show_warning
from tssp_pymoo.model.errors import InputWarning

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    help="Collision-free schedules for two stacker cranes on one rail.",
)
for _command in (
    planning.solve,
    inspecting.check,
    inspecting.report,
    planning.replan,
    simulating.simulate,
    sizing.capacity,
    calibrating.calibrate,
    serving.serve,
    research.generate,
    research.study,
    research.merge,
    compiling.compile,
):
    app.command(cls=MindsRepeats)(with_groups(with_status(_command)))


def _print_version(asked: bool) -> None:
    if asked:
        print(version("tssp-pymoo"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """`ending.py` has the exit statuses."""
    with steady_streams(), warnings.catch_warnings(), saying_what_is_read():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show_warning
        app(arguments, prog_name="tssp")


def run() -> None:
    """`main`, as the whole of a process."""
    # By default, the collector goes through the libraries' objects again and again as they load.
    gc.set_threshold(100_000)
    try:
        main()
    except SystemExit as end:
        gc.freeze()  # and once more as Python ends
        leave(end.code)
