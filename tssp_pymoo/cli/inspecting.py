"""`tssp check` and `tssp report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tssp_pymoo import InputError, Schedule, check_schedule, load_aisles, load_schedule
from tssp_pymoo.cli import options
from tssp_pymoo.cli.outputs import refuse_bad_outputs, write_outputs
from tssp_pymoo.cli.printing import print_figures
from tssp_pymoo.files.instances import only_aisle
from tssp_pymoo.model.summary import title_of

Orders = Annotated[
    str | None,
    Option("--orders", metavar="ORDERS", help="The orders of a schedule that holds none."),
]


def check(schedule: options.ScheduleFile, orders: Orders = None, rack: options.Rack = None) -> None:
    """Check that two real cranes can run a schedule."""
    plan = _checked(schedule, orders, rack)
    print(f"The schedule is valid: {title_of(plan)}")
    print_figures(plan)


def report(
    schedule: options.ScheduleFile,
    output: options.NeededOutputs,
    picture: options.OnePicture = None,
    envelopes: options.Envelopes = False,
    orders: Orders = None,
    rack: options.Rack = None,
) -> None:
    """Write a schedule as an HTML report, pictures or a dispatch list."""
    refuse_bad_outputs(output, orders)
    plan = _checked(schedule, orders, rack)
    write_outputs([(path, plan) for path in output], picture, envelopes)


def _checked(path: Path, orders: str | None, rack: Path | None) -> Schedule:
    if rack and not orders:
        raise InputError("--rack goes with --orders, for a schedule that holds neither")
    instance = only_aisle(load_aisles(orders, rack), "Give one's.") if orders else None
    schedule = load_schedule(path, instance)
    own = schedule.instance
    if instance and (own.by_id != instance.by_id or (rack and own.rack != instance.rack)):
        raise InputError(f"{path} holds its own orders and rack, and they differ from those given")
    check_schedule(schedule)
    return schedule
