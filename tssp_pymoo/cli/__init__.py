"""The `tssp` command: argument parsing and printing only.

Commands import the solver when they run, so that `--help` and `check` start at once.
"""

import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from tssp_pymoo.cli import inspecting, planning, research
from tssp_pymoo.cli.options import with_groups
from tssp_pymoo.cli.printing import say, saying_what_is_read, show_warning
from tssp_pymoo.model.errors import InputError, InputWarning, InvalidSchedule

app = typer.Typer(
    add_completion=False,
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
    research.generate,
    research.study,
):
    app.command()(with_groups(_command))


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
    """Exit with 1 for a schedule that fails its check, and 2 for bad input."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy console cannot show every id
    with warnings.catch_warnings(), saying_what_is_read():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show_warning
        try:
            app(arguments, prog_name="tssp")
        except InputError as error:
            say(f"Error: {error}")
            sys.exit(2)
        except InvalidSchedule as error:
            say(str(error))
            sys.exit(1)
