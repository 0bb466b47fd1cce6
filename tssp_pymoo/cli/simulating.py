"""`tssp simulate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

import tssp_pymoo
from tssp_pymoo.algorithms.registry import BUILT_IN_POLICIES, POLICIES
from tssp_pymoo.cli import options
from tssp_pymoo.cli.outputs import outputs_by_aisle, refuse_bad_outputs, write_outputs
from tssp_pymoo.cli.printing import print_table
from tssp_pymoo.files.instances import aisle_named
from tssp_pymoo.files.outputs import Output
from tssp_pymoo.model.defaults import REPORT_EVERY
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.reporting.performance import Performance
from tssp_pymoo.model.reporting.summary import performance_rows, title_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import one_of

if TYPE_CHECKING:
    from tssp_pymoo.live.simulation.simulate import Simulation


@dataclass
class SimulationOptions:
    jitter: Annotated[
        float, Option(metavar="SECONDS", help="Each stop begins up to so much later.")
    ] = 0.0
    stalls: Annotated[
        float, Option(metavar="SHARE", help="The share of stops with a stall of 10 to 60 s.")
    ] = 0.0
    volume: Annotated[
        float, Option(metavar="FACTOR", help="Run the same day with so many times its orders.")
    ] = 1.0
    runs: Annotated[int, Option(metavar="N", help="Repeat with the next seeds.")] = 1
    seed: options.Seed = 1
    time_limit: options.DecisionTime = None
    evaluations: Annotated[
        int | None, Option(metavar="N", help="For each decision of an algorithm. Default: 1000.")
    ] = None
    max_wait: options.MaxWait = None
    commands: Annotated[
        bool, Option("--commands", help="Give single commands, as the service does.")
    ] = False
    report_every: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="How often a crane on a command reports its position. 0 is never. "
            f"Default: {REPORT_EVERY:g}.",
        ),
    ] = None


def simulate(
    *,
    context: Context,
    orders: Annotated[
        str, Argument(metavar="ORDERS", help="A list with release times, or a schedule's .json.")
    ],
    rack: options.Racks = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"{', '.join(POLICIES)}. May be repeated. Default: rolling."),
    ] = None,
    running: SimulationOptions,
    output: options.Outputs = None,
    weighing: options.WeightOptions,
    aisle: Annotated[str | None, Option(metavar="NAME", help="Simulate only this aisle.")] = None,
    listed: options.ListOptions,
    drawing: options.PictureOptions,
) -> None:
    """Run a shift with orders that arrive and cranes that run late."""
    policies: list[Any] = [*dict.fromkeys(policy or [])]
    for name in policies:
        one_of("policy", name, POLICIES)
    racks = options.named_racks(rack)
    subjects = {name: _subjects(orders, path, aisle, listed) for name, path in racks.items()}
    # Each column of the table is a rack with a policy. What all share is left out of its tags.
    columns = {
        (name, own): [name] * (len(racks) > 1) + [own] * (len(policies) > 1)
        for name in racks
        for own in policies or [None]
    }
    for subject in (one for own in subjects.values() for one in own):
        drawing.refuse_for(_instance_of(subject))
    refuse_bad_outputs(output or [], orders)
    outputs = [
        [
            [path.with_stem("-".join([path.stem, *tags])) for path in paths]
            for tags in columns.values()
        ]
        for paths in outputs_by_aisle(
            output or [], [*map(_instance_of, next(iter(subjects.values())))]
        )
    ]
    refuse_bad_outputs([path for own in outputs for paths in own for path in paths], orders)
    # A schedule brings its own weights, so only those that were typed are passed on.
    typed = [
        k
        for k in vars(weighing)
        if getattr(context.get_parameter_source(k), "name", "") != "DEFAULT"
    ]
    weights = {name: getattr(weighing, name) for name in typed}
    from tssp_pymoo.cli.progress import share_bar

    for position, own in enumerate(outputs):
        found = []
        for rack_name, name in columns:
            with share_bar(name or "Simulating") as progress:
                settings = {**vars(running), **weights, "progress": progress}
                if name in BUILT_IN_POLICIES and not set(policies) <= set(BUILT_IN_POLICIES):
                    del settings["evaluations"]  # they are for the algorithms beside it
                subject = subjects[rack_name][position]
                found.append(tssp_pymoo.simulate(subject, policy=name, **settings))
        try:
            pairs = zip(own, found, strict=True)
            files = [Output(path, one.schedule) for paths, one in pairs for path in paths]
            write_outputs(files, drawing)
        finally:
            _print(found, [name for name, _ in columns] if len(racks) > 1 else [], running.runs)


def _print(found: Sequence["Simulation"], racks: Sequence[str], runs: int) -> None:
    title = title_of(found[0].schedule)
    print(f"{title}, {runs} runs" if runs > 1 else title)
    columns = [dict(performance_rows(one) + _ends(one, runs)) for one in found]
    rows = [[label, *(own.get(label, "") for own in columns)] for label in max(columns, key=len)]
    rows[:0] = [["Rack", *racks]] if racks else []
    print_table(["Policy", *(one.policy for one in found)], rows, range(1, 1 + len(found)))


def _instance_of(subject: Schedule | Instance) -> Instance:
    return subject.instance if isinstance(subject, Schedule) else subject


def _ends(found: Performance, runs: int) -> list[tuple[str, str]]:
    mean, latest = f"{found.mean_end:.1f} s", f"{found.latest_end:.1f} s"
    return [("Mean end", mean), ("Latest end", latest)] if runs > 1 else [("End", mean)]


def _subjects(
    orders: str, rack: Path | None, aisle: str | None, listed: options.ListOptions
) -> Sequence[Schedule | Instance]:
    if Path(orders).suffix.lower() == ".json":
        if rack or aisle or listed != options.ListOptions():
            raise InputError(
                f"{orders} holds its own orders and rack, so it takes no options for them"
            )
        return [tssp_pymoo.load_schedule(orders)]
    aisles = tssp_pymoo.load_aisles(orders, rack, **listed.reading())
    return aisles if aisle is None else [aisle_named(aisles, aisle)]
