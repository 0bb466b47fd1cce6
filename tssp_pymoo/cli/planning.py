"""`tssp solve` and `tssp replan`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import tssp_pymoo
from tssp_pymoo.cli import options
from tssp_pymoo.cli.exit_status import INTERRUPTED
from tssp_pymoo.cli.inspecting import load_schedules
from tssp_pymoo.cli.outputs import (
    files_for,
    refuse_bad_site_outputs,
    write_outputs,
)
from tssp_pymoo.cli.printing import print_solutions, say
from tssp_pymoo.files.instances import aisle_named, only_aisle
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import Side

if TYPE_CHECKING:
    from tssp_pymoo.solver.planning.request import Solution


def solve(
    *,
    orders: Annotated[str, Argument(metavar="ORDERS", help="A file, or a bundled name like C30.")],
    rack: Annotated[
        list[str] | None,
        Option(
            metavar="[AISLE=]FILE",
            help="A rack file, for all aisles or for one. Default: the paper's rack.",
        ),
    ] = None,
    output: options.Outputs = None,
    searching: options.SearchOptions,
    weighing: options.WeightOptions,
    start_from: Annotated[
        Path | None, Option(metavar="SCHEDULE", help="A schedule to improve on.")
    ] = None,
    down: options.Down = None,
    aisle: Annotated[str | None, Option(metavar="NAME", help="Solve only this aisle.")] = None,
    apart: options.Apart = False,
    listed: options.ListOptions,
    drawing: options.PictureOptions,
) -> None:
    """Find a schedule for an order list."""
    aisles = tssp_pymoo.load_aisles(orders, options.racks_by_aisle(rack or []), **listed.reading())
    if aisle is not None:
        aisles = [aisle_named(aisles, aisle)]
    if start_from is not None:
        only_aisle([a.aisle for a in aisles], "--start-from is for one: choose it with --aisle.")
    refuse_bad_site_outputs(output or [], aisles, orders)
    for instance in aisles:
        drawing.refuse_for(instance)
    from tssp_pymoo.cli.progress import progress_bar

    with progress_bar() as progress:
        settings: dict[str, Any] = {**vars(searching), **vars(weighing), "progress": progress}
        if len(aisles) > 1:
            solutions = tssp_pymoo.solve_aisles(aisles, apart=apart, down=down, **settings)
        else:
            solutions = [tssp_pymoo.solve(aisles[0], start_from=start_from, down=down, **settings)]
    _hand_over(solutions, aisles, output or [], drawing)


def replan(
    *,
    schedule: options.ScheduleFiles,
    at: Annotated[
        str, Option(metavar="TIME", help="The time now: seconds from the start, or a clock time.")
    ],
    output: options.NeededOutputs,
    export: Annotated[
        Path | None,
        Option("--list", metavar="ORDERS", help="The control system's latest export of all tasks."),
    ] = None,
    add: Annotated[Path | None, Option(metavar="ORDERS", help="A list of new orders.")] = None,
    urgent: Annotated[bool, Option("--urgent", help="Serve the new orders first.")] = False,
    cancel: Annotated[
        list[str] | None, Option(metavar="ID", help="An order to drop. May be repeated.")
    ] = None,
    down: options.Down = None,
    until: Annotated[
        str | None, Option(metavar="TIME", help="When the crane that is down will be back.")
    ] = None,
    repaired: Annotated[Side | None, Option(help="A crane that is back in service.")] = None,
    parked_at: Annotated[
        float | None,
        Option(metavar="COLUMN", help="Where a crane that stays and is down has been moved to."),
    ] = None,
    aisle: Annotated[
        str | None,
        Option(metavar="NAME", help="Of several aisles: the one whose crane is meant."),
    ] = None,
    apart: options.Apart = False,
    searching: options.SearchOptions,
    listed: options.ListOptions,
    drawing: options.PictureOptions,
) -> None:
    """Plan the rest of a shift again, from a given time."""
    plans = load_schedules(schedule)
    aisles = [plan.instance for plan in plans]
    if aisle is not None:
        aisle_named(aisles, aisle)
    for orders in (add, export):
        refuse_bad_site_outputs(output, aisles, orders)
    for instance in aisles:
        drawing.refuse_for(instance)
    from tssp_pymoo.cli.progress import progress_bar

    with progress_bar() as progress:
        settings: dict[str, Any] = {**vars(searching), **listed.reading(), "progress": progress}
        settings |= {"add": add, "urgent": urgent, "cancel": cancel or (), "parked_at": parked_at}
        settings |= {"down": down, "until": until, "repaired": repaired, "export": export}
        if len(plans) > 1:
            solutions = tssp_pymoo.replan_aisles(plans, at, aisle=aisle, apart=apart, **settings)
        else:
            solutions = [tssp_pymoo.replan(plans[0], at, **settings)]
    aisles += [solution.schedule.instance for solution in solutions[len(aisles) :]]
    _hand_over(solutions, aisles, output, drawing)


def _hand_over(
    solutions: Sequence["Solution"],
    aisles: Sequence[Instance],
    outputs: Sequence[Path],
    drawing: options.PictureOptions,
) -> None:
    interrupted = any(solution.status == "interrupted" for solution in solutions)
    unsolved = [str(instance.aisle) for instance in aisles[len(solutions) :]]
    if interrupted or unsolved:
        say("Interrupted. This is the best found so far.")
    # Files come first. A failed write still prints.
    schedules = [solution.schedule for solution in solutions]
    try:
        write_outputs(files_for(outputs, aisles, schedules), drawing, interrupted)
    finally:
        if solutions:
            print_solutions(solutions, len(aisles))
    if unsolved:
        say(f"These aisles were not begun, and have no schedule: {', '.join(unsolved)}")
        raise Exit(INTERRUPTED)
