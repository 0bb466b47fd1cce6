"""Plans and shifts in words and figures, the same on the terminal and in a report."""

import math
from collections.abc import Callable, Iterable, Sequence
from html import escape

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import TERMS, terms_in_any
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.recording import Recording
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.reporting.performance import (
    NO_WAIT,
    Performance,
    performance_of,
    trips_with_waits,
)
from tssp_pymoo.model.schedule import Schedule, SearchRecord, WaveRecord
from tssp_pymoo.model.trips import LOADING, Trip
from tssp_pymoo.model.values.text import clock_time, plural
from tssp_pymoo.model.visits import Visit, visits_of
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES
from tssp_pymoo.model.wave import Wave, left_out_of

_MOST_SHOWN = 50  # trips of a crane, in a notebook


_CLEARLY = 0.9  # the share of our mean wait, below which the rule's is pointed out
_OF_A_WAIT = "from an order's release until it is done"
_OF_A_TERM = {"pallet_open_time": ", the mean of all pallets", "mean_wait": f", {_OF_A_WAIT}"}
Figure = tuple[str, str, str]
"""A label, a figure and a remark."""


def printable(text: str) -> str:
    """A user's text without the control characters that would drive a terminal or break an SVG."""
    return "".join(c if c.isprintable() else " " for c in text)


def title_of(schedule: Schedule) -> str:
    instance = schedule.instance
    parts = [instance.name, instance.aisle and f"aisle {instance.aisle}"]
    count = len(instance.orders)
    parts += [f"{count} {plural('order', count)}"]
    parts += [f"from {clock_time(instance.start, 0, dated=True)}" if instance.start else ""]
    until = (
        f" until {time_in_words(instance, instance.shift.until)}" if instance.shift.until else ""
    )
    parts += [instance.shift.down and f"{instance.shift.down} crane down{until}"]
    return printable(", ".join(part for part in parts if part))


def title_of_wave(wave: Wave) -> str:
    first, count = wave.aisles[0], sum(len(aisle.orders) for aisle in wave.aisles)
    parts = [first.name, f"{len(wave.aisles)} aisles", f"{count} {plural('order', count)}"]
    parts += [f"from {clock_time(first.start, 0, dated=True)}" if first.start else ""]
    return printable(", ".join(part for part in parts if part))


def time_in_words(instance: Instance, seconds: float) -> str:
    """A moment: by the clock if the instance has one, and else in seconds."""
    return clock_time(instance.start, seconds) if instance.start else f"{seconds:.1f} s"


def headline(plan: Schedule | Wave) -> list[Figure]:
    """The total of a schedule or a wave, with its terms, its bound and its saving."""
    schedules = schedules_of(plan)
    aisles, terms, rows = [own.instance for own in schedules], plan.objective, list[Figure]()
    used, start = terms_in_any(aisles, plan.weights), aisles[0].start
    if isinstance(plan, Schedule) and plan.run:
        among_terms = {TERMS[name].label for name in ("lateness", *used)}
        figures = performance_rows(performance_of([plan]))
        rows += [(label, figure, "") for label, figure in figures if label not in among_terms]
    # A wave's aisles are planned for each other, so the bound and the rule of a part say nothing.
    is_whole = not left_out_of(schedules)
    rows.append(("Total", f"{terms.total:.1f}", gap_in_words(plan) if is_whole else "of this part"))
    for name in used:
        label, factor, *_ = TERMS[name]
        if factor:
            remark = f"weight {getattr(plan.weights, factor):g}{_OF_A_TERM.get(name, '')}"
        else:
            remark = f"ends at {clock_time(start, terms.makespan)}" if start else ""
        rows.append((label, f"{getattr(terms, name):.1f} s", remark))
    if plan.lower_bound is not None and is_whole:
        rows.append(("Lower bound", f"{plan.lower_bound:.1f}", "no total can be lower"))
    rows += saving_rows(plan)
    has_releases = any(order.release for aisle in aisles for order in aisle.orders)
    if has_releases and "mean_wait" not in used and not schedules[0].run:
        rows.append(("Mean wait", f"{terms.mean_wait:.1f} s", _beside_the_rules_wait(plan)))
    return rows


def schedules_of(plan: Schedule | Wave) -> Sequence[Schedule]:
    return plan.schedules if isinstance(plan, Wave) else [plan]


def _record_of(plan: Schedule | Wave) -> SearchRecord | WaveRecord | None:
    if isinstance(plan, Wave):
        return plan.record
    return None if left_out_of([plan]) else plan.search


def saving_rows(plan: Schedule | Wave) -> list[Figure]:
    """The saving, if it is known."""
    if (record := _record_of(plan)) is None or plan.saving is None:
        return []
    known = WAREHOUSE_RULES.get(record.rule)
    rule = known.in_words if known else printable(record.rule)
    return [("Saving", f"{100 * plan.saving:.1f} %", f"over {rule} ({record.rule_total:.1f})")]


def _beside_the_rules_wait(plan: Schedule | Wave) -> str:
    remark, record = _OF_A_WAIT, _record_of(plan)
    if record is None or record.rule_wait is None:
        return remark
    remark += f". The rule's is {record.rule_wait:.1f} s"
    is_clearly_lower = record.rule_wait < _CLEARLY * plan.objective.mean_wait
    return f"{remark}: give --epsilon 1 to shorten ours" if is_clearly_lower else remark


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


def gap_in_words(schedule: Schedule | Wave) -> str:
    if not schedule.gap:
        return "" if schedule.gap is None else "optimal"
    # Rounded up, since it is a promise.
    digits = 2 if schedule.gap < 0.01 else 1
    percent = math.ceil(100 * schedule.gap * 10**digits) / 10**digits
    return f"at most {percent:.{digits}f} % above the optimum"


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
    header = ["Trip", "Idle", "Start", "End"]
    if start:
        header.append("Clock")
    header += [*(["Storage", "Retrieval"] if paired else ["Stops"]), "Pallet"]
    tables: dict[Side, list[list[str]]] = {side: [] for side in instance.rack.sides}
    late = schedule.late
    for side, rows in tables.items():
        for number, (trip, sets_off, wait) in enumerate(trips_with_waits(schedule, side), 1):
            wait -= instance.shift.time_down(side, sets_off - wait, sets_off)
            times = [
                f"{wait:.1f}" if wait >= NO_WAIT else "",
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
