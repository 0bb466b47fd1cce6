"""The checks of a rack's single keys, and their units, as a data sheet gives them."""

import warnings
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.values.checks import number, positive
from tssp_pymoo.model.values.text import in_si, plain_name

LARGEST = 100_000
_SLOWEST = 1e-3  # keeps times small enough for floats to hold them to the check's tolerance


def rate(name: str, value: Any) -> float:
    """A speed, an acceleration or a height."""
    return number(name, positive(name, value, most=LARGEST), least=_SLOWEST)


def seconds(name: str, value: Any) -> float:
    value = in_si(name, value, "time") if isinstance(value, str) else value
    return number(name, value, least=0, most=LARGEST)


def heights(name: str, value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must list a number for each layer, not be {value!r}")
    return tuple(rate(f"{name}[{index}]", one) for index, one in enumerate(value))


def _uneven_layers(values: dict[str, Any], listed: Sequence[Any]) -> float:
    """Enter a list of heights among a rack's values. Gives the height of the mean layer."""
    if values["relative_heights"]:
        raise InputError("give either a list in layer_height, or relative_heights")
    if not listed:
        raise InputError("layer_height lists no height")
    for name in ("vertical_speed", "vertical_acceleration"):
        if not isinstance(values[name], str | None):
            raise InputError(
                f"layer_height lists a height for each layer, so {name} needs its unit, as in "
                f'"0.8 m/s" or "0.5 m/s2". It is {values[name]!r}'
            )
    names = (f"the layer_height of layer {count}" for count in range(1, len(listed) + 1))
    metres = [positive(n, in_si(n, text, "length")) for n, text in zip(names, listed, strict=True)]
    mean = fmean(metres)
    values["relative_heights"] = [height / mean for height in metres]
    return mean


def convert_units(values: dict[str, Any], width: Any, height: Any) -> None:
    """Turn the lengths, speeds and accelerations among a rack's values into columns and layers."""
    for size, text, axis in (
        ("column_width", width, "horizontal"),
        ("layer_height", height, "vertical"),
    ):
        if size == "layer_height" and isinstance(text, list | tuple):
            metres: float | None = _uneven_layers(values, text)
        else:
            metres = None if text is None else positive(size, in_si(size, text, "length"))
        kinds = {f"{axis}_{kind}": kind for kind in ("speed", "acceleration")}
        kinds |= {"safety_gap": "length"} if axis == "horizontal" else {}
        if metres and not isinstance(speed := values[f"{axis}_speed"], str):
            warnings.warn(
                f"{size} is given, but {axis}_speed is {speed} with no unit. It counts in "
                f'{size.partition("_")[0]}s a second. For metres, write it as "160 m/min".',
                InputWarning,
                stacklevel=4,
            )
        for name, kind in kinds.items():
            if isinstance(values[name], str):
                quantity = in_si(name, values[name], kind)
                if metres is None:
                    raise InputError(f'{name} {values[name]!r} needs {size}, as in "1.3 m"')
                values[name] = quantity / metres
                if kind != "length" and 0 < values[name] < _SLOWEST:
                    raise InputError(f"{name} is too low for a {size} of {metres:g} m")


def name_in_text(value: Any) -> str:
    """A station's or a row's name as text.

    TOML makes a number of a name like 1006, unless it is a key.
    """
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"a name in queues or behind must be text, not {value!r}")
    return str(value)


def lanes(behind: Any) -> dict[str, str]:
    """`behind`, checked and with plain names."""
    if not isinstance(behind, Mapping):
        raise InputError(f"behind must map rows to rows, as in {{ 1 = 2 }}, not be {behind!r}")
    fronts = {
        plain_name(name_in_text(back)): plain_name(name_in_text(front))
        for back, front in behind.items()
    }
    if len(fronts) < len(behind):
        raise InputError(f"behind names a row twice: {', '.join(map(str, behind))}")
    for row in fronts:
        lane = [row]
        while lane[-1] in fronts and len(lane) == len(set(lane)):
            lane.append(fronts[lane[-1]])
        if len(lane) > len(set(lane)):
            raise InputError(f"behind goes in a circle: row {' behind '.join(lane)}")
    return fronts


def point(name: str, value: Any) -> Point:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} must be [column, layer], not {value!r}")
    column, layer = (number(name, part, least=-LARGEST, most=2 * LARGEST) for part in value)
    return column, layer
