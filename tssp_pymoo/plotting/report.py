"""The HTML report of one aisle."""

import re
from typing import Any

from markupsafe import Markup, escape

from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.reporting.overview import overview, partial_in_words, total_before_in_words
from tssp_pymoo.model.reporting.summary import (
    LATE_COLUMNS,
    hold_in_words,
    late_rows,
    printable,
    run_in_words,
    title_of,
    trip_tables,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.plotting.figures import TITLES, pictures_for, wide_figure
from tssp_pymoo.plotting.pages import page, pallet_rows, picture_of, terms_of
from tssp_pymoo.plotting.replay import replay_of

_OPENS, _CLOSES = "\u2068", "\u2069"  # Unicode's isolates, which no printable text has


def html_report(schedule: Schedule, envelopes: bool, **of_its_wave: Any) -> str:
    """`of_its_wave` takes the place of the figures that the aisle would have alone."""
    trip_columns, trips = trip_tables(schedule, _set_apart)
    holds = [(f"{side} trip {n}", own) for (side, n), own in sorted(schedule.holds.items())]
    return page(
        "report.html",
        **(of_its_wave or _figures_of(schedule)),
        title=title_of(schedule),
        schedules=[schedule],
        pictures={
            TITLES[name]: picture_of(wide_figure(schedule, name, envelopes))
            for name in pictures_for(schedule)
        },
        ran=schedule.run and run_in_words(schedule.run),
        holds=[
            (name, hold.before_stop or "", *hold_in_words(hold), hold.reason)
            for name, own in [*holds, *schedule.make_way.items()]
            for hold in own
        ],
        trip_columns=trip_columns,
        trips=trips,
        cell=_cell,
        late_columns=LATE_COLUMNS,
        late=late_rows(schedule),
        replay=replay_of(schedule),
    )


def _figures_of(schedule: Schedule) -> dict[str, Any]:
    instance, first = schedule.instance, overview(schedule)
    return {
        "overview": first,
        "terms": terms_of(schedule, first),
        "terms_of": "The total",
        "partial": partial_in_words([schedule]),
        "total_before": total_before_in_words(schedule),
        "pages": [],
        "pallets": pallet_rows(instance, pallet_deliveries(instance, schedule.services)),
    }


def _set_apart(text: str) -> str:
    return f"{_OPENS}{printable(text)}{_CLOSES}"


def _cell(text: str) -> Markup:
    """A trip's cell, in which no long or right-to-left id can break or turn the slot beside it."""
    html = re.sub(rf"(?<={_CLOSES} )\([\d.]+, [\d.]+\)?", r"<span>\g<0></span>", str(escape(text)))
    return Markup(html.replace(_OPENS, "<bdi>").replace(_CLOSES, "</bdi>"))
