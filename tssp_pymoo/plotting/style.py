"""What the pictures share: colours, fonts, and users' text kept as text."""

import functools
import io
import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from matplotlib import colormaps, font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, MultipleLocator

from tssp_pymoo.model.errors import InputWarning
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.reporting.summary import pallets_on, printable
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import Start, clock_time

CRANE_COLOURS = {"left": "#0072b2", "right": "#d55e00"}
DOWN: dict[str, Any] = {"facecolor": "#fde0dd", "edgecolor": "#b2182b", "hatch": "xxx"}
NO_PALLET = "#e4e4e4"
Span = tuple[float, float]

_DAY = 86_400  # seconds
_TICK_INCHES = 1.1
_CLOCK_STEPS = 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 43_200  # seconds
_DRAWING = threading.Lock()
# 42 is TrueType. By default a PDF has Type 3 fonts, which publishers refuse.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "tssp", "pdf.fonttype": 42}
_NOISE = (
    "ignore",
    re.compile("Glyph .* missing|Matplotlib currently does not"),
    UserWarning,
    None,
    0,
)
_PALLET_COLOURS = [to_hex(colormaps["Set3"](i)) for i in (0, 5, 2, 3, 4, 6, 7, 11, 9, 10, 1)]
_CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "SimHei",
)


def pallet_colours(schedule: Schedule) -> dict[str, str]:
    """Each pallet's colour.

    They are dealt by first delivery, so that one comes back only much later.
    """
    trips = sorted((*schedule.cranes["left"], *schedule.cranes["right"]), key=lambda t: t.end)
    pallets = dict.fromkeys(pallet for trip in trips for pallet in pallets_on(schedule, trip))
    return {name: _PALLET_COLOURS[i % len(_PALLET_COLOURS)] for i, name in enumerate(pallets)}


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


@functools.cache
def as_text() -> dict[str, Any]:
    """Text properties under which `$` is a dollar and Chinese has a font, if one is installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    family = ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed), "sans-serif"]
    return {"parse_math": False, "usetex": False, "fontfamily": family}


def shortened(text: str, letters: int) -> str:
    """Text cut to so many letters. Its end is kept, since that is where ids differ."""
    text = printable(text)
    return text if len(text) <= letters else "…" + text[len(text) - letters + 1 :]


def legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str], **placement: Any) -> None:
    """Draw a legend, above the axes and to the right unless placed otherwise."""
    above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": max(len(labels), 1)}
    compact: dict[str, Any] = {"frameon": False, "fontsize": 8, "borderaxespad": 0.1}
    box = ax.legend(handles, ["?"] * len(labels), columnspacing=1, **compact, **placement or above)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **as_text())


def time_axis(ax: Axes, schedule: Schedule, span: Span | None) -> Span:
    """Make x the axis of time, and mark any replan. Gives the range that it shows."""
    start, end = span or (0.0, schedule.objective.makespan or 1.0)
    ax.set(xlim=(start, end), xlabel="time (s)")
    inches = ax.bbox.width / ax.figure.dpi
    most = max(round(min(inches / _TICK_INCHES, 10 + inches / 4)), 2)  # each takes long to draw
    ax.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    if zero := schedule.instance.start:
        _as_clock(ax, zero, end - start, most)
    if schedule.instance.shift.at:
        ax.axvline(schedule.instance.shift.at, color="black", linestyle="--", linewidth=1)
    return start, end


def outages_of(schedule: Schedule, side: Side, end: float) -> list[Span]:
    """When a crane is down, and for how long. With no repair in sight, that is until the `end`."""
    own = (outage for outage in schedule.instance.shift.outages if outage.side == side)
    return [(begins, max((ends or end) - begins, 0)) for _, begins, ends in own]


def _as_clock(ax: Axes, zero: Start, seconds: float, most_ticks: int) -> None:
    """Label the axis of time by the clock, at round times of day."""
    step = next((s for s in _CLOCK_STEPS if seconds <= most_ticks * s), None)
    step = step or _DAY * math.ceil(seconds / _DAY / most_ticks)
    past = 3600 * zero.hour + 60 * zero.minute + zero.second
    ax.xaxis.set_major_locator(MultipleLocator(step, offset=-past % step))
    needless = "" if step < 60 else r":00(?= |$)"
    ax.xaxis.set_major_formatter(lambda time, _: re.sub(needless, "", clock_time(zero, time)))
    ax.set_xlabel("time of day")


def rendered(figure: Figure, kind: str) -> bytes:
    """A figure as the bytes of a png, svg or pdf.

    An SVG leaves its text to the viewer's fonts.
    """
    buffer, metadata = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with _drawing():
        figure.savefig(buffer, format=kind, dpi=110, metadata=metadata.get(kind))
        letters = {letter for text in figure.findobj(Text) for letter in text.get_text()}
    if kind != "svg" and any(ord(c) not in _known_letters() for c in letters if c.isprintable()):
        warnings.warn(
            "No installed font has some letters of the labels. Install one (Noto Sans CJK for "
            "Chinese), or write SVG or HTML.",
            InputWarning,
            stacklevel=2,
        )
    return buffer.getvalue()


@contextmanager
def _drawing() -> Iterator[None]:
    """Set matplotlib's settings and a filter of warnings, while a figure is saved.

    Both belong to the whole process. So one thread draws at a time, and takes back just what it
    changed. `rc_context` and `catch_warnings` would also take back what others set meanwhile.
    """
    with _DRAWING:
        before, filters = (
            {key: rcParams[key] for key in _SETTINGS},
            cast(list[Any], warnings.filters),
        )
        rcParams.update(_SETTINGS)
        filters.insert(0, _NOISE)
        try:
            yield
        finally:
            rcParams.update(before)
            filters.remove(_NOISE)


@functools.cache
def _known_letters() -> set[int]:
    fonts = (font_manager.FontProperties(family=[name]) for name in as_text()["fontfamily"])
    files = map(font_manager.findfont, fonts)
    return {letter for file in files for letter in font_manager.get_font(file).get_charmap()}
