"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tssp_pymoo.algorithms.names import ALGORITHMS
from tssp_pymoo.files.formats import ENDINGS, Picture
from tssp_pymoo.files.instances import Reading
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Side

_OUTPUT_HELP = f"A file to write: {' '.join(ENDINGS)}. May be repeated."

ScheduleFile = Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule's JSON file.")]
Rack = Annotated[
    Path | None, Option(metavar="FILE", help="A rack file. Default: the paper's rack.")
]
Outputs = Annotated[list[Path] | None, Option("--output", "-o", metavar="FILE", help=_OUTPUT_HELP)]
NeededOutputs = Annotated[list[Path], Option("--output", "-o", metavar="FILE", help=_OUTPUT_HELP)]
OnePicture = Annotated[Picture | None, Option(help="Put only this picture in picture files.")]
Envelopes = Annotated[bool, Option("--envelopes", help="Draw the room that each trip reserves.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Search this long. Default: a fixed, repeatable effort."),
]
Seed = Annotated[int, Option(metavar="N", help="The random seed.")]
Algorithm = Annotated[str, Option(metavar="NAME", help=f"{', '.join(ALGORITHMS)} or exact.")]
Jobs = Annotated[int | None, Option(metavar="N", help="The cores to use. Default: all.")]
Down = Annotated[Side | None, Option(help="A crane that is out of service.")]
Fields = Annotated[
    list[str] | None,
    Option(
        "--field", metavar="NAME=HEADER", help="The header that holds a field. May be repeated."
    ),
]
LocationFormat = Annotated[
    str | None,
    Option(metavar="PATTERN", help='How to read location codes, as in "{aisle}-{column}-{layer}".'),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet with the orders.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The list's text encoding, as in cp1250.")
]


def reading(
    fields: list[str] | None, location_format: str | None, sheet: str | None, encoding: str | None
) -> Reading:
    headers: dict[str, str] = {}
    for field in fields or ():
        name, equals, header = (part.strip() for part in field.partition("="))
        if not equals:
            raise InputError(f"--field takes NAME=HEADER, as in layer=Ebene, not {field!r}")
        if headers.setdefault(name.lower(), header) != header:
            raise InputError(f"--field {name} is given twice: {headers[name.lower()]}, {header}")
    return Reading(fields=headers, location_format=location_format, sheet=sheet, encoding=encoding)
