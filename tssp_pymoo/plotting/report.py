"""The HTML report: one file, which needs no network."""

from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tssp_pymoo.model.motion import motion_of
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.summary import TRIP_COLUMNS, headline, title_of, trip_rows
from tssp_pymoo.plotting.figures import TITLES, figure_of
from tssp_pymoo.plotting.style import CRANE_COLOURS, rendered


def html_report(schedule: Schedule, envelopes: bool) -> str:
    templates = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    pictures = {
        title: rendered(figure_of(schedule, [name], envelopes=envelopes, titled=False), "svg")
        for name, title in TITLES.items()
    }
    deliveries = pallet_deliveries(schedule.instance, schedule.cranes)
    return templates.get_template("report.html").render(
        title=title_of(schedule),
        replanned_at=schedule.instance.shift.at,
        headline=headline(schedule),
        colours=CRANE_COLOURS,
        pictures={title: b64encode(svg).decode() for title, svg in pictures.items()},
        trip_columns=TRIP_COLUMNS,
        trips={side: list(trip_rows(schedule, side)) for side in SIDES},
        pallets=sorted(deliveries.items(), key=lambda item: item[1]),
        replay=_replay(schedule),
    )


def _replay(schedule: Schedule) -> dict[str, Any]:
    rack, orders = schedule.instance.rack, schedule.instance.by_id
    cranes = {
        side: {
            **motion_of(schedule, side)._asdict(),
            "home": rack.io(side),
            "trips": [
                {
                    "start": trip.start,
                    "end": trip.end,
                    "stops": [{**vars(orders[s.order]), "start": s.start} for s in trip.stops],
                }
                for trip in schedule.cranes[side]
            ],
        }
        for side in SIDES
    }
    return {
        "columns": rack.columns,
        "layers": rack.layers,
        "handling": rack.handling_time,
        "makespan": schedule.objective.makespan,
        "cranes": cranes,
    }
