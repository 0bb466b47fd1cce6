"""`tssp solve` and `tssp replan`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import tssp_pymoo
from tssp_pymoo.cli import options
from tssp_pymoo.cli.ending import INTERRUPTED
from tssp_pymoo.cli.outputs import outputs_by_aisle, refuse_bad_outputs, write_outputs
from tssp_pymoo.cli.printing import print_aisles, print_solution, say
from tssp_pymoo.files.instances import aisle_named, only_aisle
from tssp_pymoo.model.rack import Side

if TYPE_CHECKING:
    from tssp_pymoo.planning.request import Solution


def solve(
    *,
    orders: Annotated[str, Argument(metavar="ORDERS", help="A file, or a bundled name like C30.")],
    rack: options.Rack = None,
    output: options.Outputs = None,
    searching: options.SearchOptions,
    weighing: options.WeightOptions,
    start_from: Annotated[
        Path | None, Option(metavar="SCHEDULE", help="A schedule to improve on.")
    ] = None,
    down: options.Down = None,
    aisle: Annotated[str | None, Option(metavar="NAME", help="Solve only this aisle.")] = None,
    listed: options.ListOptions,
    drawing: options.PictureOptions,
) -> None:
    """Find a schedule for an order list."""
    aisles = tssp_pymoo.load_aisles(orders, rack, **listed.reading())
    if aisle is not None:
        aisles = [aisle_named(aisles, aisle)]
    if start_from is not None:
        only_aisle([a.aisle for a in aisles], "--start-from is for one: choose it with --aisle.")
    refuse_bad_outputs(output or [], orders)
    drawing.refuse_for(aisles[0])
    outputs = outputs_by_aisle(output or [], aisles)
    refuse_bad_outputs([path for paths in outputs for path in paths], orders)
    from tssp_pymoo.cli.waiting import progress_bar

    with progress_bar() as progress:
        settings: dict[str, Any] = {**vars(searching), **vars(weighing), "progress": progress}
        if len(aisles) > 1:
            solutions = tssp_pymoo.solve_aisles(aisles, down=down, **settings)
        else:
            solutions = [tssp_pymoo.solve(aisles[0], start_from=start_from, down=down, **settings)]
    _hand_over(solutions, outputs, drawing)
    if unsolved := [str(instance.aisle) for instance in aisles[len(solutions) :]]:
        say(f"These aisles were not begun, and have no schedule: {', '.join(unsolved)}")
        raise Exit(INTERRUPTED)


def replan(
    *,
    schedule: options.ScheduleFile,
    at: Annotated[
        str, Option(metavar="TIME", help="The time now: seconds from the start, or a clock time.")
    ],
    output: options.NeededOutputs,
    add: Annotated[Path | None, Option(metavar="ORDERS", help="A list of new orders.")] = None,
    urgent: Annotated[bool, Option("--urgent", help="Serve the new orders first.")] = False,
    cancel: Annotated[
        list[str] | None, Option(metavar="ID", help="An order to drop. May be repeated.")
    ] = None,
    down: options.Down = None,
    repaired: Annotated[Side | None, Option(help="A crane that is back in service.")] = None,
    parked_at: Annotated[
        float | None,
        Option(metavar="COLUMN", help="Where a crane that stays and is down has been moved to."),
    ] = None,
    searching: options.SearchOptions,
    listed: options.ListOptions,
    drawing: options.PictureOptions,
) -> None:
    """Plan the rest of a shift again, from a given time."""
    plan = tssp_pymoo.load_schedule(schedule)
    refuse_bad_outputs(output, add)
    drawing.refuse_for(plan.instance)
    from tssp_pymoo.cli.waiting import progress_bar

    with progress_bar() as progress:
        settings: dict[str, Any] = {**vars(searching), **listed.reading(), "progress": progress}
        solution = tssp_pymoo.replan(
            plan,
            at,
            add=add,
            urgent=urgent,
            cancel=cancel or (),
            down=down,
            repaired=repaired,
            parked_at=parked_at,
            **settings,
        )
    _hand_over([solution], [output], drawing)


def _hand_over(
    solutions: Sequence["Solution"], outputs: list[list[Path]], drawing: options.PictureOptions
) -> None:
    interrupted = any(solution.status == "interrupted" for solution in solutions)
    if interrupted or len(solutions) < len(outputs):
        say("Interrupted. This is the best found so far.")
    # Files come first. A failed write still prints.
    try:
        pairs = zip(outputs, solutions, strict=False)
        write_outputs([(p, s.schedule) for paths, s in pairs for p in paths], drawing, interrupted)
    finally:
        if len(outputs) == 1:
            print_solution(solutions[0])
        elif solutions:
            print_aisles([solution.schedule for solution in solutions])
