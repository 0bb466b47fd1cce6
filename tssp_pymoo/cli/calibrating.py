"""`tssp calibrate`."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import tssp_pymoo
from tssp_pymoo.cli import options
from tssp_pymoo.cli.printing import print_table, say
from tssp_pymoo.files.documents import read_toml
from tssp_pymoo.files.writing import refuse_unwritable, write_file
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.values.text import duration_in_words, in_si, plural, unit_of

if TYPE_CHECKING:
    from tssp_pymoo.sizing.calibration import Calibration

_PICTURES = ".png", ".svg", ".pdf"
_WAITS = {"logged": "Logged", "model": "Replay", "dispatcher": "Our dispatcher"}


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
        _print_fit(found, read_toml(rack) if rack else {})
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


def _unit(name: str, sheet: Rack, written: Mapping[str, Any]) -> tuple[float, str]:
    """The unit in which the sheet states a figure, and how many of it one of the rack's makes."""
    axis, kind = name.split("_")
    own, speed = written.get(name), written.get(f"{axis}_speed")
    if isinstance(own, str):
        in_one = in_si(name, f"1 {unit_of(own)}", kind)
        metres = 1 if kind == "time" else in_si(name, own, kind) / getattr(sheet, name)
        return metres / in_one, unit_of(own)
    if kind == "time":
        return 1, "s"
    if own is None and isinstance(speed, str):  # an acceleration that the sheet leaves out
        return in_si(name, speed, "speed") / getattr(sheet, f"{axis}_speed"), "m/s2"
    lengths = "columns" if axis == "horizontal" else "layers"
    return 1, f"{lengths}/s" if kind == "speed" else f"{lengths}/s2"


def _print_fit(found: "Calibration", written: Mapping[str, Any]) -> None:
    import numpy as np

    from tssp_pymoo.sizing.fitting import figures_of

    print(f"Fitted to {len(found.logged)} of {found.tasks} finished tasks\n")
    before, rows = figures_of(found.sheet), []
    for name, error in found.errors.items():
        factor, unit = _unit(name, found.sheet, written)
        cells = (
            "none" if value is None else f"{float(f'{factor * value:.3g}'):g} {unit}"
            for value in (before[name], found.figures[name])
        )
        rows.append([name, *cells, f"± {100 * error:.0f} %"])
    if found.waits:
        rows.append(["Dead time before a task", "", f"{found.dead_time:g} s", ""])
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
    if found.starts_at_load:
        print("Its tasks start as the crane reaches the load, and not as it sets off.")
    if found.dead_time:
        print("Each handling of the fitted rack holds half the dead time, so plans allow for it.")


def _print_waits(found: "Calibration") -> None:
    from tssp_pymoo.sizing.calibration import MEASURES

    if found.waits:
        # Beside a replay that is not the real day, the dispatcher's waits would read as a saving.
        shown = [name for name in _WAITS if name != "dispatcher" or not found.doubts]
        rows = [
            [label.capitalize(), *(f"{measure(found.waits[name]):.1f} s" for name in shown)]
            for label, measure in MEASURES.items()
        ]
        print()
        print_table(["", *map(_WAITS.__getitem__, shown)], rows, range(1, 1 + len(shown)))
        print()
    for sentence in (*_stoppages_in_words(found), *_verdict(found)):
        print(textwrap.fill(sentence, 90))


def _stoppages_in_words(found: "Calibration") -> list[str]:
    parts = []
    for noun, *cranes in zip(("break", "stall"), *found.stoppages.values(), strict=True):
        if lengths := [span.ends - span.begins for spans in cranes for span in spans]:
            total = duration_in_words(sum(lengths))
            parts.append(f"{len(lengths)} {plural(noun, len(lengths))} of {total} in all")
    said = [f"The cranes of the model meet the log's {' and '.join(parts)}."] if parts else []
    if found.tied:
        said.append(
            f"One crane stood for long while the other served {len(found.tied)} tasks. It may "
            "have been out of service, so our dispatcher does not give it those either."
        )
    return said


def _verdict(found: "Calibration") -> list[str]:
    from tssp_pymoo.sizing.calibration import LEAST_SAVING

    if found.saving is None:
        return ["No saving can be stated.", *found.doubts]
    share = f"{100 * abs(found.saving):.1f} %"
    if abs(found.saving) <= LEAST_SAVING:
        return [f"Our dispatcher saves nothing that one day can show: the means differ by {share}."]
    return [f"Our dispatcher {'saves' if found.saving > 0 else 'adds'} {share} of the mean wait."]
