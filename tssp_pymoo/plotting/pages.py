"""What the HTML pages share. Each is one file, which needs no network."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.reporting import summary
from tssp_pymoo.model.reporting.overview import changed_ids, outages_in_words, replan_in_words
from tssp_pymoo.model.reporting.summary import headline, printable, time_in_words
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.plotting.gantt import TRIP_LABEL
from tssp_pymoo.plotting.style import CRANE_COLOURS, rendered

_POINTS = 72  # to an inch
_LINE = 8  # points


class Picture(NamedTuple):
    svg: str
    """In Base64."""
    width: float
    height: float
    scale: float
    """How much of its width the vertical scale takes. All sizes are in points."""
    labels: list[tuple[float, float, str]]
    """Lines of text for the page to set on it, each with its middle."""


def picture_of(figure: Figure) -> Picture:
    """A browser sets the trips' many labels far quicker than matplotlib, and can search them."""
    ax, labels, (width, height) = figure.axes[0], [], _POINTS * figure.get_size_inches()
    texts = [text for text in ax.texts if text.get_gid() == TRIP_LABEL]
    places = ax.transData.transform(np.reshape([text.get_position() for text in texts], (-1, 2)))
    for text, (x, y) in zip(texts, places * _POINTS / figure.dpi, strict=True):
        lines = text.get_text().split("\n")
        top = height - y - _LINE * (len(lines) - 1) / 2
        labels += [(round(x, 1), round(top + _LINE * n, 1), line) for n, line in enumerate(lines)]
        text.set_visible(False)
    svg = b64encode(rendered(figure, "svg")).decode()
    return Picture(svg, width, height, width * ax.get_position().x0, labels)


def page(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


@cache
def _templates() -> Environment:
    own = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    functions = changed_ids, outages_in_words, printable, replan_in_words
    own.globals |= {function.__name__: function for function in functions}
    own.globals["colours"] = CRANE_COLOURS
    return own


def terms_of(plan: Schedule | Wave, shown: Sequence[summary.Figure]) -> list[summary.Figure]:
    """The total and its terms, less the figures that are `shown` already."""
    figures, labels = headline(plan), {label for label, *_ in shown} | {"Throughput"}
    if plan.weights.epsilon:  # it is a term, and stands among those with its weight
        figures = [("Wait term", *f[1:]) if f[0] == "Mean wait" else f for f in figures]
    return [figure for figure in figures if figure[0] not in labels]


def pallet_rows(
    instance: Instance, pallets: Mapping[str, Deliveries], homes: Mapping[str, Sequence[str]] = {}
) -> list[dict[str, Any]]:
    """Each pallet's cells, by their headers. `homes` has the aisles of its loads."""
    return [
        {
            "Pallet": printable(name),
            **({"Aisles": printable(", ".join(homes[name]))} if homes else {}),
            "First delivery": time_in_words(instance, first),
            "Last delivery": time_in_words(instance, last),
            "Open for": f"{last - first:.1f} s",
            "Loads left": left,
            "Loads right": right,
        }
        for name, (first, last, left, right) in sorted(pallets.items(), key=lambda item: item[1])
    ]
