"""The HTML report: one file, which needs no network."""

import re
from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.model.reporting.summary import (
    LATE_COLUMNS,
    at_station,
    headline,
    hold_in_words,
    late_rows,
    printable,
    run_in_words,
    title_of,
    trip_tables,
    trips_with_waits,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import clock_time
from tssp_pymoo.model.visits import Visit, loads_at_io, visits_of
from tssp_pymoo.plotting.figures import TITLES, figure_of, pictures_for
from tssp_pymoo.plotting.style import CRANE_COLOURS, rendered

_OPENS, _CLOSES = "\u2068", "\u2069"  # Unicode's isolates, which no printable text has


def html_report(schedule: Schedule, envelopes: bool) -> str:
    templates = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    pictures = {
        TITLES[name]: rendered(
            figure_of(schedule, [name], envelopes=envelopes, titled=False), "svg"
        )
        for name in pictures_for(schedule)
    }
    deliveries = pallet_deliveries(schedule.instance, schedule.services)
    trip_columns, trips = trip_tables(schedule, _set_apart)
    return templates.get_template("report.html").render(
        title=title_of(schedule),
        replanned_at=schedule.instance.shift.at,
        ran=schedule.run and run_in_words(schedule.run),
        holds=[
            (name, hold.before_stop or "", *hold_in_words(hold), hold.reason)
            for name, holds in [
                *((f"{side} trip {n}", own) for (side, n), own in sorted(schedule.holds.items())),
                *schedule.make_way.items(),
            ]
            for hold in holds
        ],
        headline=headline(schedule),
        colours={side: CRANE_COLOURS[side] for side in schedule.instance.rack.sides},
        pictures={title: b64encode(svg).decode() for title, svg in pictures.items()},
        trip_columns=trip_columns,
        trips=trips,
        cell=_cell,
        late_columns=LATE_COLUMNS,
        late=late_rows(schedule),
        pallets=sorted(deliveries.items(), key=lambda item: item[1]),
        replay=_replay(schedule),
    )


def _set_apart(text: str) -> str:
    return f"{_OPENS}{printable(text)}{_CLOSES}"


def _cell(text: str) -> Markup:
    """A trip's cell, in which no long or right-to-left id can break or turn the slot beside it."""
    html = re.sub(rf"(?<={_CLOSES} )\([\d.]+, [\d.]+\)?", r"<span>\g<0></span>", str(escape(text)))
    return Markup(html.replace(_OPENS, "<bdi>").replace(_CLOSES, "</bdi>"))


def _replay(schedule: Schedule) -> dict[str, Any]:
    """The data from which the report's script replays the shift."""
    instance, rack = schedule.instance, schedule.instance.rack
    cranes = {
        side: {
            **motion_of(schedule, side)._asdict(),
            "home": rack.io(side),
            "trips": [
                {
                    "sets_off": sets_off,
                    "start": trip.start,
                    "end": trip.end,
                    "loaded": loads_at_io(instance, trip)[0],
                    "stops": [_stop(instance, visit) for visit in visits_of(instance, trip)],
                }
                for trip, sets_off, _ in trips_with_waits(schedule, side)
            ],
        }
        for side in rack.sides
    }
    return {
        "columns": rack.columns,
        "layers": rack.layers,
        "shuttles": rack.shuttles,
        "stations": rack.stations,
        "start": instance.start and clock_time(instance.start, 0),
        "makespan": schedule.objective.makespan,
        "cranes": cranes,
    }


def _stop(instance: Instance, visit: Visit) -> dict[str, Any]:
    order, (column, layer), start, picks_up = visit
    where = {"column": column, "layer": layer, "at_station": at_station(visit)}
    end = start + instance.hauls[order.id].handling_time(picks_up)
    return {**order.stated(), **where, "start": start, "end": end, "picks_up": picks_up}
