"""An aisle at a glance, for the console and the metrics: its figures, and what needs attention."""

import heapq
from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from tssp_pymoo.model.lines import RowSlot
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import views
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.viewing import Viewer

_MOST_ORDERS_SHOWN = 25  # for one aisle. The others come up as these are dealt with


class Trouble(BaseModel):
    """One thing that needs an operator."""

    code: str
    """That of an order's `why`, or `crane-down`, `crane-silent`, `position-unknown`,
    `station-closed`, `aisle-paused` or `overdue`."""
    since: datetime | None
    crane: Side | None = None
    station: str | None = None
    order: views.OrderView | None = None
    slot: views.SlotView | None = None
    """The full one that the order waits for."""


class Figures(BaseModel):
    """The numbers of an aisle's open orders."""

    waiting: int
    under_way: int
    failed: int
    overdue: int
    longest_wait: float
    """The seconds since the oldest one's release."""


class AisleOverview(views.AisleState):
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
    aisle, state, moment = viewer.aisle, viewer.state, viewer.aisle.clock.moment
    for side, since in state.down.items():
        yield Trouble(code="crane-down", since=moment(since), crane=side)
    for side in sorted(state.silent - state.down.keys()):
        yield Trouble(code="crane-silent", since=viewer.crane(side).last_seen, crane=side)
    for side, crane in aisle.cranes.items():
        if side not in state.out_of_action and not crane.command and len(set(crane.stretch)) > 1:
            known_at = state.stands[side].time if side in state.stands else None
            yield Trouble(code="position-unknown", since=viewer.moment(known_at), crane=side)
    for name, since in state.closed.items():
        yield Trouble(code="station-closed", since=moment(since), station=name)
    if state.paused_at is not None:
        yield Trouble(code="aisle-paused", since=moment(state.paused_at))
    by_due = viewer.book.backlog.by_due
    if by_due.count_up_to(state.now):
        yield Trouble(code="overdue", since=moment(by_due.key_of(next(iter(by_due)))[0]))


def _urgency(viewer: Viewer, name: str) -> tuple[bool, bool, int]:
    """A key that puts loads on forks first, then failures, and then the oldest."""
    book = viewer.book
    return name not in viewer.hindrances.taken, name not in book.failed, book.backlog.numbers[name]


def _order_trouble(viewer: Viewer, name: str) -> Trouble:
    book, history, why = viewer.book, viewer.book.histories[name], viewer.hindrances.own(name)
    assert why, "an order in trouble has a hindrance of its own"
    slot = viewer.hindrances.links.blocked.get(name)
    since = history.added_at if history.held_at is None else history.held_at
    if why.code in ("target-full", "lane-blocked") and slot and slot in book.slots:
        since = max(history.added_at, book.slots[slot].at)
    return Trouble(
        code=why.code,
        since=viewer.aisle.clock.moment(since),
        crane=history.crane,
        order=viewer.order(name).model_copy(update={"why": why.words}),
        slot=_slot_view(slot) if slot and book.is_full(slot) else None,
    )


def _slot_view(slot: RowSlot) -> views.SlotView:
    row, (column, layer), depth = slot
    return views.SlotView(
        column=int(column), layer=int(layer), row=row or None, depth=depth, full=True
    )
