"""A schedule in words and figures, the same on the terminal, in a notebook and in the report."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from itertools import pairwise

from tssp_pymoo.model.objective import TERMS, terms_in_use
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.recording import Recording
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.reporting.performance import Performance, performance_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.trips import LOADING, Trip, halts_on
from tssp_pymoo.model.values.text import clock_time, plural
from tssp_pymoo.model.visits import Visit, visits_of
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES

_MOST_SHOWN = 50  # trips of a crane, in a notebook
_NO_WAIT = 0.05  # seconds


def printable(text: str) -> str:
    """A user's text without the control characters that would drive a terminal or break an SVG."""
    return "".join(c if c.isprintable() else " " for c in text)


def title_of(schedule: Schedule) -> str:
    instance = schedule.instance
    parts = [instance.name, instance.aisle and f"aisle {instance.aisle}"]
    count = len(instance.orders)
    parts += [f"{count} {plural('order', count)}"]
    parts += [f"from {clock_time(instance.start, 0, dated=True)}" if instance.start else ""]
    parts += [instance.shift.down and f"{instance.shift.down} crane down"]
    return printable(", ".join(part for part in parts if part))


def headline(schedule: Schedule) -> list[tuple[str, str, str]]:
    """A schedule's main figures, each as a label, the figure and a remark."""
    terms, start = schedule.objective, schedule.instance.start
    figures = performance_rows(performance_of([schedule])) if schedule.run else []
    used = terms_in_use(schedule.instance, schedule.weights)
    among_terms = {TERMS[name].label for name in ("lateness", *used)}
    rows = [(label, figure, "") for label, figure in figures if label not in among_terms]
    rows.append(("Total", f"{terms.total:.1f}", gap_in_words(schedule)))
    ends = f"ends at {clock_time(start, terms.makespan)}" if start else ""
    for name in used:
        label, factor, *_ = TERMS[name]
        remark = f"weight {getattr(schedule.weights, factor):g}" if factor else ends
        rows.append((label, f"{getattr(terms, name):.1f} s", remark))
    if schedule.lower_bound is not None:
        rows.append(("Lower bound", f"{schedule.lower_bound:.1f}", "no total can be lower"))
    if schedule.search and schedule.saving is not None:
        known = WAREHOUSE_RULES.get(schedule.search.rule)
        rule = known.in_words if known else printable(schedule.search.rule)
        remark = f"over {rule} ({schedule.search.rule_total:.1f})"
        rows.append(("Saving", f"{100 * schedule.saving:.1f} %", remark))
    return rows


def performance_rows(performance: Performance) -> list[tuple[str, str]]:
    """A simulation's figures, each with its label."""
    shares = {"busy": performance.busy, "blocked": performance.blocked}
    return [
        ("Throughput", f"{performance.throughput:.1f} /h"),
        ("Mean wait", f"{performance.mean_wait:.1f} s"),
        ("95th percentile wait", f"{performance.p95_wait:.1f} s"),
        ("Longest wait", f"{performance.longest_wait:.1f} s"),
        ("Late orders", f"{round(performance.late_orders, 1):g}"),
        ("Lateness", f"{performance.lateness:.1f} s"),
        *(
            (f"{side.capitalize()} crane {state}", f"{100 * share[side]:.1f} %")
            for side in performance.busy
            for state, share in shares.items()
        ),
    ]


def run_in_words(run: Recording) -> str:
    how = "the plan" if run.policy == "plan" else f"the policy {printable(run.policy)}"
    delays = []
    if run.jitter:
        delays.append(f"up to {run.jitter:g} s of jitter")
    if run.stalls:
        delays.append(f"stalls at {100 * run.stalls:g} % of the stops")
    return f"As it ran by {how}, with {' and '.join(delays) or 'no delays'}, from seed {run.seed}."


def gap_in_words(schedule: Schedule) -> str:
    if not schedule.gap:
        return "" if schedule.gap is None else "optimal"
    # Rounded up, since it is a promise.
    digits = 2 if schedule.gap < 0.01 else 1
    percent = math.ceil(100 * schedule.gap * 10**digits) / 10**digits
    return f"at most {percent:.{digits}f} % above the optimum"


def trips_with_waits(schedule: Schedule, side: Side) -> Iterator[tuple[Trip, float, float]]:
    """Each trip, when its crane set off for it, and how long that stood idle before."""
    instance, rack = schedule.instance, schedule.instance.rack
    free, here = 0.0, rack.io(side)
    for trip in schedule.cranes[side]:
        halts = halts_on(rack, instance.hauls, side, trip)
        drive = rack.travel_time(here, halts[0].point) if halts[0].stop == LOADING else 0.0
        yield trip, trip.start - drive, max(trip.start - drive - free, 0.0)
        free, here = trip.end, halts[-1].point


def pauses_of(schedule: Schedule, side: Side) -> Iterator[tuple[float, float]]:
    """When a crane loses time between two halts of one trip, and how much."""
    instance, rack = schedule.instance, schedule.instance.rack
    for trip in schedule.cranes[side]:
        for a, b in pairwise(halts_on(rack, instance.hauls, side, trip)):
            if (lost := b.start - a.end - rack.travel_time(a.point, b.point)) > _NO_WAIT:
                yield b.start - lost, lost


def hold_in_words(hold: Hold) -> tuple[str, str]:
    """A hold as two texts: whom it yields to, and where."""
    until = "end" if hold.stop is None else f"stop {hold.stop}"
    where = "before loading" if hold.before_stop == LOADING else f"column {hold.column:.10g}"
    if hold.before_stop is None:
        where += " after its last trip"
    return f"{hold.yields_to} trip {hold.trip} {until}", where


def pallets_on(schedule: Schedule, trip: Trip) -> list[str]:
    return list(dict.fromkeys(o.delivers_to for o in schedule.orders_on(trip) if o.delivers_to))


def trip_tables(
    schedule: Schedule, shown: Callable[[str], str] = printable
) -> tuple[list[str], dict[Side, list[list[str]]]]:
    """The tables of trips: their header, and each crane's rows. A cell may have several lines.

    Trips of at most a storage and a retrieval get a column for each. Others list their stops.
    Each text of the user's is as `shown` gives it.
    """
    instance, start = schedule.instance, schedule.instance.start
    paired = instance.rack.shuttles == 1 and all(h.calls_at_io for h in instance.hauls.values())
    header = ["Trip", "Wait", "Start", "End"]
    if start:
        header.append("Clock")
    header += [*(["Storage", "Retrieval"] if paired else ["Stops"]), "Pallet"]
    tables: dict[Side, list[list[str]]] = {side: [] for side in instance.rack.sides}
    late = schedule.late
    for side, rows in tables.items():
        for number, (trip, _, wait) in enumerate(trips_with_waits(schedule, side), 1):
            times = [
                f"{wait:.1f}" if wait >= _NO_WAIT else "",
                f"{trip.start:.1f}",
                f"{trip.end:.1f}",
            ]
            times += [clock_time(start, trip.start)] if start else []
            stops = [
                (
                    visit,
                    _place(visit, shown) + _marks(schedule, visit.order, visit.order.id in late),
                )
                for visit in visits_of(instance, trip)
            ]
            if paired:
                cells = ["".join(text for v, text in stops if v.picks_up == up) for up in (0, 1)]
            else:
                cells = ["\n".join(f"{'pick' if v.picks_up else 'drop'} {t}" for v, t in stops)]
            pallets = ", ".join(map(shown, pallets_on(schedule, trip)))
            rows.append([str(number), *times, *cells, pallets])
    return header, tables


def at_station(visit: Visit) -> bool:
    return visit.order.type != "move" and visit.picks_up != visit.order.is_retrieval


def row_of(visit: Visit) -> str | None:
    if visit.order.type == "move" and not visit.picks_up:
        return visit.order.to_row
    return None if at_station(visit) else visit.order.row


def _place(visit: Visit, shown: Callable[[str], str]) -> str:
    if at_station(visit):
        return f"{shown(visit.order.id)} at {shown(str(visit.order.station))}"
    row = f", row {shown(row)}" if (row := row_of(visit)) else ""
    return f"{shown(visit.order.id)} ({visit.point[0]}, {visit.point[1]}{row})"


def _marks(schedule: Schedule, order: Order, is_late: bool) -> str:
    """What follows an order's id in a table: its priority, and whether it is urgent or late."""
    marks = (
        f" priority {order.priority:g}"
        if schedule.instance.ranks[order.id] and order.priority
        else ""
    )
    if order.id in schedule.instance.shift.urgent:
        marks += " urgent"
    return f"{marks} late" if is_late else marks


LATE_COLUMNS = ("Late order", "Due", "Done", "Late by")


def late_rows(schedule: Schedule) -> list[tuple[str, ...]]:
    """A table row for each late order, the latest first."""
    start, rows = schedule.instance.start, []
    for name, late in sorted(schedule.late.items(), key=lambda item: -item[1]):
        done = schedule.services[name].done
        times = (clock_time(start, t) if start else f"{t:.1f}" for t in (done - late, done))
        rows.append((printable(name), *times, f"{late:.1f} s"))
    return rows


def as_html(schedule: Schedule) -> str:
    header, cranes = trip_tables(schedule)
    tables = [html_table(title_of(schedule), [], headline(schedule))]
    for side, rows in cranes.items():
        cut = f", the first {_MOST_SHOWN} of {len(rows)} trips" if len(rows) > _MOST_SHOWN else ""
        tables.append(html_table(f"{side.capitalize()} crane{cut}", header, rows[:_MOST_SHOWN]))
    return "".join(tables)


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        # A notebook would set what stands between dollars as mathematics.
        texts = (
            escape(cell).replace("\n", "<br>").replace("$", "<span>$</span>") for cell in cells
        )
        return "".join(f"<{tag}>{text}</{tag}>" for text in texts)

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return f"<table>{line('caption', [caption])}{''.join(f'<tr>{r}</tr>' for r in lines)}</table>"
