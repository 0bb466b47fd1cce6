"""`tssp capacity` and `tssp calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import tssp_pymoo
from tssp_pymoo.cli import options
from tssp_pymoo.cli.printing import print_table, say
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import refuse_unwritable, write_file
from tssp_pymoo.model.defaults import BACKLOG, LOADS
from tssp_pymoo.model.errors import InputError

if TYPE_CHECKING:
    from tssp_pymoo.sizing.calibration import Calibration

_PICTURES = ".png", ".svg", ".pdf"
_WAITS = {"logged": "Logged", "model": "Model, logged sequence", "dispatcher": "Our dispatcher"}


def capacity(
    rack: options.Racks = None,
    backlog: Annotated[
        int, Option(metavar="N", help="The orders that are open at once.")
    ] = BACKLOG,
    loads: Annotated[int, Option(metavar="N", help="The loads to count.")] = LOADS,
    seed: options.Seed = 1,
) -> None:
    """Say what an aisle can do: its cycle times, and its loads an hour."""
    from tssp_pymoo.cli.progress import share_bar

    racks, columns = {name: load_rack(p) for name, p in options.named_racks(rack).items()}, []
    for name, own in racks.items():
        with share_bar(name) as progress:
            found = tssp_pymoo.capacity(
                own, backlog=backlog, loads=loads, seed=seed, progress=progress
            )
        rule = max(found.by_rule, key=found.by_rule.__getitem__)
        cycles = f"{found.single_cycle:.1f} s", f"{found.double_cycle:.1f} s"
        columns.append([*cycles, f"{found.by_rule[rule]:.0f}", rule, f"{found.by_dispatcher:.0f}"])
    labels = ["Mean single cycle", "Mean double cycle", "Loads an hour, by the best rule"]
    labels += ["That rule", "Loads an hour, by our dispatcher"]
    print_table(["Rack", *racks], zip(labels, *columns, strict=True), range(1, 1 + len(racks)))
    print(f"\nHalf the loads go in and half go out, with {backlog} orders open at any time.")


def calibrate(
    *,
    log: Annotated[Path, Argument(metavar="LOG", help="A task table with starts and finishes.")],
    rack: options.Rack = None,
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The fitted rack (.toml), or its picture (.png .svg .pdf). May be repeated. "
            "By default the picture is a .png beside the rack.",
        ),
    ] = None,
    aisle: Annotated[str | None, Option(metavar="NAME", help="Fit only this aisle.")] = None,
    seed: options.Seed = 1,
    listed: options.ListOptions,
) -> None:
    """Fit a rack to a real crane's log, and run the logged day again."""
    paths, reading = _outputs(output or [], rack), dict[str, Any](listed.reading())
    if reading.pop("any_slot_order"):
        raise InputError("--any-slot-order does not go with a log, whose sequence is known")
    from tssp_pymoo.cli.progress import compile_notice

    with compile_notice():
        found = tssp_pymoo.calibrate(log, rack, aisle=aisle, seed=seed, **reading)
    try:
        for path in paths:
            _write(found, path)
            say(f"Wrote {path}")
    finally:
        _print_fit(found)
        _print_waits(found)


def _outputs(paths: list[Path], rack: Path | None) -> list[Path]:
    if not any(path.suffix.lower() in _PICTURES for path in paths):
        paths = paths + [path.with_suffix(".png") for path in paths[:1] if path.name]
    for path in paths:
        refuse_unwritable(path)
        if path.suffix.lower() not in (".toml", *_PICTURES):
            raise InputError(
                f"cannot write {path}: its ending must be .toml, {', '.join(_PICTURES)}"
            )
        if rack and rack.exists() and path.exists() and path.samefile(rack):
            raise InputError(f"cannot write {path}: that would overwrite the data sheet")
    return paths


def _write(found: "Calibration", path: Path) -> None:
    from tssp_pymoo.plotting.charts import fit_figure
    from tssp_pymoo.plotting.style import rendered

    if path.suffix.lower() == ".toml":
        found.save(path)
    else:
        figure = fit_figure(found.logged, found.by_sheet, found.by_fit)
        write_file(path, rendered(figure, path.suffix.lower()[1:]))


def _print_fit(found: "Calibration") -> None:
    import numpy as np

    from tssp_pymoo.sizing.calibration import figures_of

    print(f"Fitted to {len(found.logged)} of {found.tasks} finished tasks\n")
    before, after = figures_of(found.sheet), figures_of(found.rack)
    rows = [
        [
            name,
            "none" if before[name] is None else f"{before[name]:.3g}",
            f"{after[name]:.3g}",
            f"± {100 * error:.0f} %",
        ]
        for name, error in found.errors.items()
    ]
    shares = [abs(model / found.logged - 1) for model in (found.by_sheet, found.by_fit)]
    for label, average in (("Mean", np.mean), ("Median", np.median)):
        rows.append(
            [f"{label} error of a task", *(f"{100 * average(s):.1f} %" for s in shares), ""]
        )
    print_table(["", "Sheet", "Fitted", ""], rows, range(1, 4))
    print()
    for names in found.confounded:
        fault = (
            f"cannot tell {names[0]} from {names[-1]}"
            if names[1:]
            else f"says little of {names[0]}"
        )
        print(f"The log {fault}.")


def _print_waits(found: "Calibration") -> None:
    import numpy as np

    if found.saving is None:
        print("With no time of creation, the day cannot be run again. Give --field created=HEADER.")
        return
    measures = {
        "Mean wait": np.mean,
        "95th percentile wait": lambda waits: np.percentile(waits, 95),
        "Longest wait": np.max,
    }
    rows = [
        [label, *(f"{measure(found.waits[name]):.1f} s" for name in _WAITS)]  # type: ignore[operator]
        for label, measure in measures.items()
    ]
    print()
    print_table(["", *_WAITS.values()], rows, range(1, 4))
    print(
        f"\nOur dispatcher saves {100 * found.saving:.1f} % of the model's mean wait. The logged "
        "waits include stalls\nthat the model lacks, so what they differ by is no saving."
    )
