"""`tssp check` and `tssp report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from tssp_pymoo import (
    InputError,
    Instance,
    InvalidSchedule,
    Schedule,
    Wave,
    check_schedule,
    load_aisles,
    load_schedule,
)
from tssp_pymoo.cli import options
from tssp_pymoo.cli.outputs import (
    files_for,
    refuse_bad_outputs,
    refuse_bad_site_outputs,
    write_outputs,
)
from tssp_pymoo.cli.printing import print_figures
from tssp_pymoo.files.instances import aisle_named, only_aisle
from tssp_pymoo.files.reading import warn
from tssp_pymoo.files.schedules import as_in_format_1
from tssp_pymoo.model.checking.check import check_between_aisles
from tssp_pymoo.model.reporting.summary import title_of
from tssp_pymoo.model.wave import left_out_of, missing_aisles, refuse_unless_a_wave

Orders = Annotated[
    str | None,
    Option("--orders", metavar="ORDERS", help="The orders of a schedule that holds none."),
]
Rack = Annotated[Path | None, Option(metavar="FILE", help="With --orders: their rack.")]


def check(
    *,
    schedule: options.ScheduleFiles,
    orders: Orders = None,
    rack: Rack = None,
    listed: options.ListOptions,
) -> None:
    """Check that real cranes can run a schedule."""
    plans = _checked(schedule, orders, rack, listed)
    for plan in plans:
        print(f"The schedule is valid: {title_of(plan)}")
    print_figures(plans, len(plans))


def report(
    *,
    schedule: options.ScheduleFiles,
    output: options.NeededOutputs,
    drawing: options.PictureOptions,
    orders: Orders = None,
    rack: Rack = None,
    listed: options.ListOptions,
) -> None:
    """Write a schedule as an HTML report, pictures or a dispatch list."""
    refuse_bad_outputs(output, orders)
    plans = _checked(schedule, orders, rack, listed)
    refuse_bad_site_outputs(output, aisles := [plan.instance for plan in plans], orders)
    write_outputs(files_for(output, aisles, plans), drawing)


def load_schedules(paths: Sequence[Path], orders: Instance | None = None) -> list[Schedule]:
    """The schedules of one aisle or of a wave. It warns if they are not a whole one."""
    schedules = [load_schedule(path, orders) for path in paths]
    refuse_unless_a_wave([own.instance for own in schedules])
    if len({own.wave for own in schedules}) > 1:
        warn("these files do not all come from one solve or replan, so some may be out of date")
    if len(paths) > 1 and (missing := left_out_of(schedules)):
        warn(f"the wave also has aisle {', '.join(missing)}, whose loads are not counted here")
    return schedules


def _checked(
    paths: Sequence[Path], orders: str | None, rack: Path | None, listed: options.ListOptions
) -> list[Schedule]:
    if not orders and (rack or listed != options.ListOptions()):
        raise InputError(
            "--rack and the options for reading a list go with --orders, for a schedule that "
            "holds none"
        )
    aisles = load_aisles(orders, rack, **listed.reading()) if orders else []
    if len(paths) == 1:
        only_aisle([instance.aisle for instance in aisles], "Give one's, or all their schedules.")
    schedules = load_schedules(paths, aisles[0] if len(paths) == len(aisles) == 1 else None)
    for path, schedule in zip(paths, schedules, strict=True):
        own = schedule.instance
        if aisles:
            given = aisle_named(aisles, str(own.aisle)) if len(paths) > 1 else aisles[0]
            other_orders = own.by_id not in (given.by_id, as_in_format_1(given).by_id)
            if other_orders or (rack and own.rack != given.rack):
                raise InputError(
                    f"{path} holds its own orders and rack, and they differ from those given"
                )
        try:
            check_schedule(schedule)
        except InvalidSchedule as error:
            raise InvalidSchedule(f"{path}: {error}" if len(paths) > 1 else error) from None
    check_between_aisles(wave := Wave(schedules))
    if missing := missing_aisles(wave.aisles):
        warn(f"the links with aisle {', '.join(missing)} are not checked: give its file too")
    return schedules
