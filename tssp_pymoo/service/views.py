"""What the service shows of an aisle."""

import heapq
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Literal

from tssp_pymoo.live.orders.stock import checked_slot
from tssp_pymoo.live.state.backlog import points_of
from tssp_pymoo.live.state.blockers import Hindrances
from tssp_pymoo.live.state.positions import station_point
from tssp_pymoo.live.statuses import OrderState, crane_status, order_status, state_of
from tssp_pymoo.model.events import require_crane
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import responses
from tssp_pymoo.service.served_dispatcher import ServedDispatcher

Selection = Literal[OrderState, "open", "overdue"]


class Viewer:
    """The views of one aisle as it is now. After any change, take a new one."""

    def __init__(self, aisle: ServedDispatcher) -> None:
        self.aisle, self.state, self.book = aisle, aisle.state, aisle.state.book

    @cached_property
    def hindrances(self) -> Hindrances:
        return Hindrances(self.state)

    def moment(self, seconds: float | None) -> datetime | None:
        return None if seconds is None else self.aisle.timeline.moment(seconds)

    def fields_of(self, order: Order) -> dict[str, Any]:
        """An order's fields, as a request has them."""
        times = {key: self.moment(vars(order)[key] or None) for key in ("release", "due")}
        return vars(order) | times | {"after": list(order.after)}

    def order(self, name: str, warnings: Iterable[str] = ()) -> responses.OrderView:
        status = order_status(self.hindrances, name)
        assert status.order, "only states from before the service lack it"
        return responses.OrderView(
            **self.fields_of(status.order),
            state=status.state,
            why=status.why,
            code=status.code,
            paused=status.paused,
            given_to=status.crane,
            began_at=self.moment(status.began_at),
            ended_at=self.moment(status.ended_at),
            served_by=status.served_by,
            overdue=self._is_overdue(name),
            warnings=list(dict.fromkeys(warnings)),
            etag=self.order_tag(name),
        )

    def order_tag(self, name: str) -> str:
        """It changes with the order, and with what is known of its slots."""
        points = points_of(self.book.open[name]) if name in self.book.open else ()
        return self.state.revisions.tag(("order", name), *(("lane", point) for point in points))

    def orders(
        self, selection: Selection | None, part: str, after: int | None, most: int
    ) -> responses.OrderPage:
        """A page of the orders whose ids have this part, in upper or lower case."""
        book, begun, part = self.book, self.state.protocol.begun, part.casefold()

        def is_selected(name: str) -> bool:
            if selection == "open":
                return name in book.open
            if selection == "overdue":
                return self._is_overdue(name)
            return selection is None or state_of(book, begun, name) == selection

        names = (name for name in book.histories if part in name.casefold() and is_selected(name))
        found = [(book.histories[name].number, name) for name in names]
        later = [own for own in found if after is None or own[0] > after]
        page = heapq.nsmallest(most, later)
        return responses.OrderPage(
            orders=[self.order(name) for _, name in page],
            next=page[-1][0] if len(later) > most else None,
            total=len(found),
        )

    def _is_overdue(self, name: str) -> bool:
        due = self.book.open[name].due if name in self.book.open else None
        return due is not None and due <= self.state.now

    def crane(self, side: Side, warnings: Iterable[str] = ()) -> responses.CraneView:
        require_crane(self.state.rack, side)
        status, controllers = crane_status(self.state, side), self.aisle.controllers
        seen = controllers.last_seen.get(side)
        return responses.CraneView(
            **vars(status),
            state="down" if status.is_down else "up",
            last_seen=None if seen is None else unix_moment(seen),
            silent=side in self.state.silent,
            sequence=controllers.sequences.get(side),
            locked_out=side in self.aisle.rail.interlock.locked_out,
            warnings=list(warnings),
            etag=self.crane_tag(side),
        )

    def crane_tag(self, side: Side) -> str:
        require_crane(self.state.rack, side)
        return self.state.revisions.tag(("crane", side))

    def station(self, name: str) -> responses.StationView:
        column, layer = station_point(self.state, name)
        tag = self.state.revisions.tag(("station", name))
        return responses.StationView(
            open=name not in self.state.closed, column=column, layer=layer, etag=tag
        )

    def slot(
        self, column: Any, layer: Any, row: str | None, depth: int, warnings: Iterable[str] = ()
    ) -> responses.SlotView:
        slot = checked_slot(self.state, column, layer, row, depth)
        content = self.book.contents.get(slot)
        return responses.SlotView(
            column=column,
            layer=layer,
            row=row,
            depth=depth,
            full=content.is_full if content else None,
            warnings=list(warnings),
            etag=self.state.revisions.tag(("lane", slot[1])),
        )

    @property
    def aisle_tag(self) -> str:
        """It changes when the aisle is paused or goes on."""
        return self.state.revisions.tag(("aisle", None))

    def stop(self) -> responses.StopView | None:
        interlock = self.aisle.rail.interlock
        if (stop := interlock.stop) is None:
            return None
        return responses.StopView(
            code=stop.code,
            why=stop.words,
            since=self.moment(interlock.stopped_at),
            cranes=sorted(interlock.unplaced or interlock.unlocated),
        )

    def without_queue(self) -> responses.AisleState:
        rack = self.state.rack
        return responses.AisleState(
            name=self.aisle.name,
            now=self.aisle.timeline.moment(self.state.now),
            rack=responses.RackView(**vars(rack)),
            cranes={side: self.crane(side) for side in rack.sides},
            stations={name: self.station(name) for name in rack.station_names},
            paused=self.aisle.dispatcher.paused,
            stopped=self.stop(),
            etag=self.aisle_tag,
        )

    def with_queue(self) -> responses.AisleView:
        queue = [self.order(name) for name in self.book.open]
        return responses.AisleView(**vars(self.without_queue()), queue=queue)


def unix_moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds, 3), UTC)
