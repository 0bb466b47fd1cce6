"""`tssp check` and `tssp report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tssp_pymoo import InputError, Schedule, check_schedule, load_aisles, load_schedule
from tssp_pymoo.cli import options
from tssp_pymoo.cli.outputs import refuse_bad_outputs, write_outputs
from tssp_pymoo.cli.printing import print_figures
from tssp_pymoo.files.instances import only_aisle
from tssp_pymoo.files.schedules import as_in_format_1
from tssp_pymoo.model.reporting.summary import title_of

Orders = Annotated[
    str | None,
    Option("--orders", metavar="ORDERS", help="The orders of a schedule that holds none."),
]
Rack = Annotated[Path | None, Option(metavar="FILE", help="With --orders: their rack.")]


def check(
    *,
    schedule: options.ScheduleFile,
    orders: Orders = None,
    rack: Rack = None,
    listed: options.ListOptions,
) -> None:
    """Check that real cranes can run a schedule."""
    plan = _checked(schedule, orders, rack, listed)
    print(f"The schedule is valid: {title_of(plan)}")
    print_figures(plan)


def report(
    *,
    schedule: options.ScheduleFile,
    output: options.NeededOutputs,
    drawing: options.PictureOptions,
    orders: Orders = None,
    rack: Rack = None,
    listed: options.ListOptions,
) -> None:
    """Write a schedule as an HTML report, pictures or a dispatch list."""
    refuse_bad_outputs(output, orders)
    plan = _checked(schedule, orders, rack, listed)
    write_outputs([(path, plan) for path in output], drawing)


def _checked(
    path: Path, orders: str | None, rack: Path | None, listed: options.ListOptions
) -> Schedule:
    if not orders and (rack or listed != options.ListOptions()):
        raise InputError(
            "--rack and the options for reading a list go with --orders, for a schedule that "
            "holds none"
        )
    aisles = load_aisles(orders, rack, **listed.reading()) if orders else []
    only_aisle([instance.aisle for instance in aisles], "Give one's.")
    schedule = load_schedule(path, aisles[0] if aisles else None)
    own = schedule.instance
    for given in aisles:
        other_orders = own.by_id not in (given.by_id, as_in_format_1(given).by_id)
        if other_orders or (rack and own.rack != given.rack):
            raise InputError(
                f"{path} holds its own orders and rack, and they differ from those given"
            )
    check_schedule(schedule)
    return schedule
