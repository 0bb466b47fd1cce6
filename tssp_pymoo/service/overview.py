"""An aisle at a glance, for the console and the metrics: its figures, and what needs attention."""

import heapq
from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from tssp_pymoo.model.lines import RowSlot
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import responses
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.views import Viewer

_MOST_ORDERS_SHOWN = 25  # for one aisle. The others come up as these are dealt with
_MOST_HELD_UP_SHOWN = 3  # for one station


class Trouble(BaseModel):
    """One thing that needs an operator."""

    code: str
    """That of an order's `why`, or that of a stop, or `crane-down`, `crane-silent`, `strayed`,
    `station-closed`, `aisle-paused` or `overdue`."""
    since: datetime | None
    crane: Side | None = None
    station: str | None = None
    order: responses.OrderView | None = None
    slot: responses.SlotView | None = None
    """The full one that the order waits for."""
    cause: str | None = None
    """Why a crane is down."""
    held_up: list[responses.OrderView] = []
    """The loads of a crane that is down, or the first orders that wait for a closed station."""
    more_held_up: int = 0


class Figures(BaseModel):
    """The numbers of an aisle's open orders."""

    waiting: int
    under_way: int
    failed: int
    overdue: int
    longest_wait: float
    """The seconds since the oldest one's release."""


class AisleOverview(responses.AisleState):
    figures: Figures
    troubles: list[Trouble]
    more_troubles: int


class Overview(BaseModel):
    """What the console shows. It is no part of the interface, and may change in any release."""

    aisles: list[AisleOverview]
    may_change: bool
    has_key: bool
    fault: str | None
    """Why the data cannot be written."""
    clock_jump: float


def overview_of(aisle: ServedDispatcher) -> AisleOverview:
    viewer = Viewer(aisle)
    names = viewer.hindrances.in_trouble
    shown = heapq.nsmallest(_MOST_ORDERS_SHOWN, names, key=lambda name: _urgency(viewer, name))
    return AisleOverview(
        **vars(viewer.without_queue()),
        figures=_figures(aisle),
        troubles=[*_outages(viewer), *(_order_trouble(viewer, name) for name in shown)],
        more_troubles=len(names) - len(shown),
    )


def _figures(aisle: ServedDispatcher) -> Figures:
    book, now = aisle.state.book, aisle.now
    under_way = sum(name not in book.failed for name in aisle.state.protocol.begun)
    oldest = next((book.open[name].release for name in book.backlog.by_release), now)
    return Figures(
        waiting=len(book.open) - under_way - len(book.failed),
        under_way=under_way,
        failed=len(book.failed),
        overdue=book.backlog.by_due.count_up_to(now),
        longest_wait=max(now - oldest, 0),
    )


def _outages(viewer: Viewer) -> Iterator[Trouble]:
    aisle, state, moment = viewer.aisle, viewer.state, viewer.aisle.timeline.moment
    if stop := viewer.stop():
        yield Trouble(code=stop.code, since=stop.since)
    for side, (since, cause) in state.down.items():
        loads = [viewer.order(name) for name in state.protocol.loads(side)]
        yield Trouble(
            code="crane-down", since=moment(since), crane=side, cause=cause, held_up=loads
        )
    for side in sorted(state.silent - state.down.keys()):
        yield Trouble(code="crane-silent", since=viewer.crane(side).last_seen, crane=side)
    for side, crane in aisle.dispatcher.cranes.items():
        is_idle = side not in state.out_of_action and not (crane.command or stop)
        if is_idle and state.rack.cranes == 2 and len(set(crane.stretch)) > 1:
            known_at = state.stands[side].time if side in state.stands else None
            yield Trouble(code="strayed", since=viewer.moment(known_at), crane=side)
    for name, since in state.closed.items():
        yield _station_trouble(viewer, name, moment(since))
    if state.paused_at is not None:
        yield Trouble(code="aisle-paused", since=moment(state.paused_at))
    by_due = viewer.book.backlog.by_due
    if by_due.count_up_to(state.now):
        yield Trouble(code="overdue", since=moment(by_due.key_of(next(iter(by_due)))[0]))


def _station_trouble(viewer: Viewer, station: str, since: datetime) -> Trouble:
    book, taken, held_up = viewer.book, viewer.hindrances.taken, list[str]()

    special = viewer.hindrances.in_trouble.union(taken)

    def waits_for_it(name: str) -> bool:
        why = viewer.hindrances.of(name)
        return bool(why and f"station {station} is closed" in why.words)

    # The orders of a route wait for the same stations, so one is asked for all.
    for route in book.backlog.by_route():
        ordinary = [name for name in route if name not in special]
        if ordinary and waits_for_it(ordinary[0]):
            held_up += ordinary
    held_up += filter(waits_for_it, taken)
    first = heapq.nsmallest(_MOST_HELD_UP_SHOWN, held_up, key=lambda name: _urgency(viewer, name))
    return Trouble(
        code="station-closed",
        since=since,
        station=station,
        held_up=[viewer.order(name) for name in first],
        more_held_up=len(held_up) - len(first),
    )


def _urgency(viewer: Viewer, name: str) -> tuple[bool, bool, int]:
    """A key that puts loads on forks first, then failures, and then the oldest."""
    book = viewer.book
    return name not in viewer.hindrances.taken, name not in book.failed, book.backlog.numbers[name]


def _order_trouble(viewer: Viewer, name: str) -> Trouble:
    book, history, why = viewer.book, viewer.book.histories[name], viewer.hindrances.own(name)
    assert why, "an order in trouble has a hindrance of its own"
    slot = viewer.hindrances.links.blocked.get(name)
    since = history.added_at if history.held_at is None else history.held_at
    if why.code in ("target-full", "lane-blocked") and slot and slot in book.contents:
        since = max(history.added_at, book.contents[slot].at)
    return Trouble(
        code=why.code,
        since=viewer.aisle.timeline.moment(since),
        crane=history.crane,
        order=viewer.order(name).model_copy(update={"why": why.words}),
        slot=_slot_view(viewer, slot) if slot and book.is_full(slot) else None,
    )


def _slot_view(viewer: Viewer, slot: RowSlot) -> responses.SlotView:
    row, (column, layer), depth = slot
    return viewer.slot(int(column), int(layer), row or None, depth)
