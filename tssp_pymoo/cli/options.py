"""The options that several commands share, and the rule for one that is given twice."""

import functools
import inspect
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, make_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin, get_type_hints

from typer import Argument, Option
from typer.core import TyperCommand

from tssp_pymoo.algorithms.registry import ALGORITHMS
from tssp_pymoo.cli.printing import show_warning
from tssp_pymoo.files.outputs import ENDINGS, Picture, refuse_envelopes
from tssp_pymoo.files.reading import READING_OPTIONS, Reading, ReadingOption, warn
from tssp_pymoo.model.defaults import ALGORITHM, MAX_WAIT, SEED
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import WEIGHTS
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.values.declaring import without_none

# An option of one value that is given twice. Left to itself, typer takes the last in silence.

# If one of these were dropped, the plan could send out a crane that is down, or lack orders.
_EVENTS = {
    "solve": {"down"},
    "replan": {"aisle", "export", "add", "down", "until", "repaired", "parked_at"},
}


class MindsRepeats(TyperCommand):
    """A command that refuses a repeated event, and warns of any other value that is dropped."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            repeated = f"{option.opts[0]} is given {count} times"
            if option.name in _EVENTS.get(str(self.name), ()):
                remedy = ". Replan once for each event" if self.name == "replan" else ""
                ctx.fail(f"{repeated}, but takes one value{remedy}.")
            show_warning(f"{repeated}, and only the last counts: {values[str(option.name)]}")
        return super().parse_args(ctx, args)


# The options that several commands share. A dataclass is a group of them.

_OUTPUT_HELP = f"A file to write: {' '.join(ENDINGS)}. May be repeated."

ScheduleFiles = Annotated[
    list[Path],
    Argument(metavar="SCHEDULE...", help="A schedule's JSON file, or those of a wave's aisles."),
]
Apart = Annotated[
    bool, Option("--apart", help="Plan each aisle alone, even where pallets span aisles.")
]
Rack = Annotated[
    Path | None, Option(metavar="FILE", help="A rack file. Default: the paper's rack.")
]
Racks = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A rack file. May be repeated, to compare. Default: the paper's."),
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


_WeightFlags: Any = make_dataclass(
    "WeightFlags",
    [
        (own.name, Annotated[own.kind, Option(help=own.about)], field(default=own.default))
        for own in WEIGHTS.values()
    ],
)


class WeightOptions(_WeightFlags):
    """A flag for each field of `Weights`."""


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


def _reading_flag(name: str, option: ReadingOption) -> tuple[str, Any, Any]:
    kind, _ = without_none(get_type_hints(Reading)[name])
    if get_origin(kind) is Mapping:  # each of its entries is a flag of its own
        kind = list[str]
    elif kind not in (int, bool) and get_origin(kind) is not Literal:
        kind = str
    names = [option.flag] if option.flag else []
    flag = Option(*names, metavar=option.placeholder, help=option.about)
    return name, Annotated[kind | None, flag], field(default=None)


_ReadingFlags: Any = make_dataclass(
    "ReadingFlags", [_reading_flag(*item) for item in READING_OPTIONS.items()]
)


class ListOptions(_ReadingFlags):
    """A flag for each reading option."""

    def reading(self) -> Reading:
        for pair in self.fields or ():
            if "=" not in pair:
                raise InputError(f"--field takes NAME=HEADER, as in layer=Ebene, not {pair!r}")
        fields = _once_each("--field", [pair.partition("=") for pair in self.fields or ()])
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


def named_racks(paths: Sequence[Path] | None) -> dict[str, Path | None]:
    """The racks to compare, by their files' names."""
    named: dict[str, Path | None] = {}
    for path in paths or ():
        if named.setdefault(path.stem, path) != path:
            raise InputError(f"the racks {named[path.stem]} and {path} need names of their own")
    return named or {"the paper's": None}


def racks_by_aisle(flags: Sequence[str]) -> Any:
    """What `load_aisles` takes as its rack, for `--rack` flags of the form [AISLE=]FILE."""
    parts = [("", "", flag) if os.path.exists(flag) else flag.rpartition("=") for flag in flags]
    named = {name or None: Path(path) for name, _, path in parts}
    if len(named) < len(parts):
        if named.keys() != {None}:
            raise InputError(f"--rack gives an aisle two racks: {', '.join(flags)}")
        warn(
            f"--rack is given {len(flags)} times, and only the last counts: {flags[-1]}. "
            "For a rack of one aisle, write --rack AISLE=FILE."
        )
    return named if named.keys() - {None} else named.get(None)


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
