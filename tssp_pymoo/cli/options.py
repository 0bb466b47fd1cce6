"""The options that several commands share. A dataclass is a group of them."""

import functools
import inspect
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tssp_pymoo.algorithms.names import ALGORITHMS
from tssp_pymoo.files.formats import ENDINGS, Picture, refuse_envelopes
from tssp_pymoo.files.reading import DateOrder, Reading
from tssp_pymoo.live.defaults import MAX_WAIT
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.rack import Side
from tssp_pymoo.planning.defaults import ALGORITHM, SEED

_OUTPUT_HELP = f"A file to write: {' '.join(ENDINGS)}. May be repeated."

ScheduleFile = Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule's JSON file.")]
Rack = Annotated[
    Path | None, Option(metavar="FILE", help="A rack file. Default: the paper's rack.")
]
Outputs = Annotated[list[Path] | None, Option("--output", "-o", metavar="FILE", help=_OUTPUT_HELP)]
NeededOutputs = Annotated[list[Path], Option("--output", "-o", metavar="FILE", help=_OUTPUT_HELP)]
Seed = Annotated[int, Option(metavar="N", help="The random seed.")]
Jobs = Annotated[int | None, Option(metavar="N", help="The cores to use. Default: all.")]
DecisionTime = Annotated[
    float | None,
    Option(metavar="SECONDS", help="For each decision. Default: a fixed, repeatable effort."),
]
MaxWait = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="An order that has waited so long goes first. "
        f"Default: {MAX_WAIT:g}, but none for a rule.",
    ),
]
Down = Annotated[Side | None, Option(help="A crane that is out of service.")]


@dataclass
class SearchOptions:
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Search this long. Default: a fixed, repeatable effort."),
    ] = None
    seed: Seed = SEED
    algorithm: Annotated[str, Option(metavar="NAME", help=f"{', '.join(ALGORITHMS)} or exact.")] = (
        ALGORITHM
    )
    jobs: Jobs = None


@dataclass
class WeightOptions:
    alpha: Annotated[float, Option(help="The weight of pallets' open time.")] = Weights.alpha
    beta: Annotated[float, Option(help="The weight of gathering time.")] = Weights.beta
    gamma: Annotated[float, Option(help="The weight of lateness.")] = Weights.gamma
    delta: Annotated[float, Option(help="The weight of waits by priority.")] = Weights.delta
    gathering: Annotated[
        Gathering,
        Option(help="Charge a split pallet for its smaller part, or as the paper prints it."),
    ] = Weights.gathering


@dataclass
class PictureOptions:
    picture: Annotated[Picture | None, Option(help="Put only this picture in picture files.")] = (
        None
    )
    envelopes: Annotated[
        bool, Option("--envelopes", help="Draw the room that each trip reserves.")
    ] = False

    def refuse_for(self, instance: Instance) -> None:
        """Refuse pictures that this instance cannot have, before a search is spent on it."""
        if self.envelopes:
            refuse_envelopes(instance.rack)


@dataclass
class ListOptions:
    fields: Annotated[
        list[str] | None,
        Option(
            "--field", metavar="NAME=HEADER", help="The header that holds a field. May be repeated."
        ),
    ] = None
    location_format: Annotated[
        str | None,
        Option(metavar="PATTERN", help='How to read location codes: "{aisle}-{column}-{layer}".'),
    ] = None
    types: Annotated[
        list[str] | None,
        Option(
            "--type",
            metavar="[CODE=]TYPE",
            help="What a type code means, or the type of rows with none. May be repeated.",
        ),
    ] = None
    start: Annotated[
        str | None,
        Option(metavar="TIME", help='The clock time of second 0: 06:00 or "2026-03-25 06:00".'),
    ] = None
    dates: Annotated[DateOrder | None, Option(help="How to read a date like 02/03/2026.")] = None
    priority: Annotated[PriorityOrder | None, Option(help="Which priorities go first.")] = None
    any_slot_order: Annotated[
        bool | None,
        Option(
            "--any-slot-order/--slot-order", help="Serve the orders at one slot in any sequence."
        ),
    ] = None
    only: Annotated[
        list[str] | None,
        Option(metavar="HEADER=VALUE,VALUE", help="Keep just these rows. May be repeated."),
    ] = None
    rows_per_aisle: Annotated[
        int | None,
        Option(metavar="N", help="Rows 1 to N are aisle 1, the next N aisle 2, and so on."),
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The workbook's sheet with the orders.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The list's text encoding, as in cp1250.")
    ] = None

    def reading(self) -> Reading:
        for field in self.fields or ():
            if "=" not in field:
                raise InputError(f"--field takes NAME=HEADER, as in layer=Ebene, not {field!r}")
        fields = _once_each("--field", [field.partition("=") for field in self.fields or ()])
        types = _once_each("--type", [code.rpartition("=") for code in self.types or ()])
        only = defaultdict[str, list[str]](list)
        for condition in self.only or ():
            header, sign, values = condition.partition("=")
            if not sign:
                raise InputError(
                    f"--only takes HEADER=VALUE,VALUE, as in state=1,10, not {header!r}"
                )
            only[header.strip()] += re.split("[,，]", values) if values else []
        return Reading(**vars(self) | {"fields": fields, "types": types, "only": dict(only)})  # type: ignore[typeddict-item]


def _once_each(flag: str, pairs: list[tuple[str, str, str]]) -> dict[str, str]:
    """A repeated flag's KEY=VALUE pairs as a mapping. A key may not have two values."""
    found: dict[str, str] = {}
    for written, _, value in pairs:
        key = written.strip().lower()
        if found.setdefault(key, value.strip()) != value.strip():
            raise InputError(f"{flag} {key} is given twice: {found[key]}, {value.strip()}")
    return found


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it, with each group's options as parameters of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        member.replace(kind=member.KEYWORD_ONLY)
        for name, parameter in own.items()
        for member in (members[name].values() if name in groups else [parameter])
    ]

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{key: values.pop(key) for key in members[name]})
        command(**values)

    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened
