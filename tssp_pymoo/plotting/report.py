"""The HTML report: one file, which needs no network."""

import os
import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Deliveries, pallet_deliveries
from tssp_pymoo.model.rail.motion import motion_of
from tssp_pymoo.model.reporting.performance import trips_with_waits
from tssp_pymoo.model.reporting.summary import (
    LATE_COLUMNS,
    aisle_overview,
    at_station,
    headline,
    hold_in_words,
    late_rows,
    overview,
    printable,
    run_in_words,
    time_in_words,
    title_of,
    title_of_wave,
    trip_tables,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.text import clock_time
from tssp_pymoo.model.visits import Visit, loads_at_io, visits_of
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.plotting.charts import pallets_figure
from tssp_pymoo.plotting.figures import TITLES, figure_of, pictures_for
from tssp_pymoo.plotting.style import CRANE_COLOURS, rendered

_OPENS, _CLOSES = "\u2068", "\u2069"  # Unicode's isolates, which no printable text has


def html_report(schedule: Schedule, envelopes: bool) -> str:
    instance, (trip_columns, trips) = schedule.instance, trip_tables(schedule, _set_apart)
    pictures = {
        TITLES[name]: figure_of(schedule, [name], envelopes=envelopes, titled=False)
        for name in pictures_for(schedule)
    }
    at = instance.shift.at
    return _page(
        "report.html",
        schedule,
        pictures,
        title=title_of(schedule),
        replanned_at=at and (clock_time(instance.start, at) if instance.start else f"{at:g} s"),
        ran=schedule.run and run_in_words(schedule.run),
        holds=[
            (name, hold.before_stop or "", *hold_in_words(hold), hold.reason)
            for name, holds in [
                *((f"{side} trip {n}", own) for (side, n), own in sorted(schedule.holds.items())),
                *schedule.make_way.items(),
            ]
            for hold in holds
        ],
        colours={side: CRANE_COLOURS[side] for side in instance.rack.sides},
        trip_columns=trip_columns,
        trips=trips,
        cell=_cell,
        late_columns=LATE_COLUMNS,
        late=late_rows(schedule),
        pallets=_pallet_rows(instance, pallet_deliveries(instance, schedule.services)),
        replay=_replay(schedule),
    )


def site_report(wave: Wave, reports: Sequence[Path]) -> str:
    """The page for all aisles. `reports` are the files of their own pages, which lie beside it."""
    columns, rows = aisle_overview(wave)
    names = [row[0] for row in rows]
    return _page(
        "site.html",
        wave,
        {"When each pallet is open": pallets_figure(wave)} if wave.pallets else {},
        title=title_of_wave(wave),
        colours={},
        aisle_columns=columns,
        aisles=zip((quote(os.fsencode(path.name)) for path in reports), rows, strict=True),
        late_columns=["Aisle", *LATE_COLUMNS],
        late=[
            (n, *row)
            for n, own in zip(names, wave.schedules, strict=True)
            for row in late_rows(own)
        ],
        pallets=_pallet_rows(wave.aisles[0], wave.pallets),
    )


def _page(template: str, plan: Schedule | Wave, pictures: Mapping[str, Figure], **own: Any) -> str:
    templates = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    first, figures = overview(plan), headline(plan)
    shown = {label for label, *_ in first} | {"Throughput"}
    if plan.weights.epsilon:  # it is a term, and stands among those with its weight
        figures = [("Wait term", *f[1:]) if f[0] == "Mean wait" else f for f in figures]
    return templates.get_template(template).render(
        overview=first,
        headline=[figure for figure in figures if figure[0] not in shown],
        pictures={name: b64encode(rendered(one, "svg")).decode() for name, one in pictures.items()},
        **own,
    )


def _pallet_rows(instance: Instance, pallets: Mapping[str, Deliveries]) -> list[list[Any]]:
    return [
        [
            name,
            time_in_words(instance, first),
            time_in_words(instance, last),
            f"{last - first:.1f} s",
            *ends,
        ]
        for name, (first, last, *ends) in sorted(pallets.items(), key=lambda item: item[1])
    ]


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
