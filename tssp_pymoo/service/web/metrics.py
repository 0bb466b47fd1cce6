"""What `/metrics` tells Prometheus."""

import time
from collections.abc import Iterable

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tssp_pymoo.live.state.events import Event
from tssp_pymoo.service.overview import AisleOverview
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.site import Site

_WAITS = 15, 30, 60, 90, 120, 180, 300, 600, 900, 1800, 3600, 7200  # seconds


class Metrics:
    """The counters count from the service's start."""

    def __init__(self, site: Site) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, ["aisle", *labels], registry=registry)

        def counter(name: str, meaning: str) -> Counter:
            return Counter(name, meaning, ["aisle"], registry=registry)

        self._orders = gauge("tssp_orders", "The open orders.", "state")
        self._overdue = gauge(
            "tssp_orders_overdue", "The open orders that are past their due time."
        )
        self._oldest = gauge("tssp_longest_wait_seconds", "Since the oldest open order's release.")
        self._up = gauge("tssp_crane_up", "Whether a crane is in service.", "crane")
        self._silent = gauge("tssp_crane_silent", "Whether its controller has gone quiet.", "crane")
        self._stopped = gauge("tssp_aisle_stopped", "Whether it is stopped, and why.", "code")
        self._jump = Gauge("tssp_clock_jump_seconds", "That of the system's.", registry=registry)
        self._writable = Gauge("tssp_data_writable", "Whether the data is.", registry=registry)
        self._counters = {
            "order-done": counter("tssp_orders_done", "The orders that were done."),
            "order-cancelled": counter("tssp_orders_cancelled", "The orders that were cancelled."),
            "order-failed": counter("tssp_orders_failed", "The picks and drops that failed."),
        }
        self._waits = Histogram(
            "tssp_wait_seconds",
            "From an order's release until it was done.",
            ["aisle"],
            registry=registry,
            buckets=_WAITS,
        )
        self._requests = Histogram(
            "tssp_request_seconds",
            "The time to answer, any wait included.",
            ["route", "status"],
            registry=registry,
        )
        for name, aisle in site.aisles.items():
            aisle.observe = self._count
            for metric in (*self._counters.values(), self._waits):
                metric.labels(name)  # so that it is there at 0, and its first rise is seen

    def _count(self, aisle: ServedDispatcher, event: Event) -> None:
        if event.kind in self._counters:
            self._counters[event.kind].labels(aisle.name).inc()
        ended = aisle.state.book.ended.get(event.order or "")
        if event.kind == "order-done" and ended and ended.order:
            self._waits.labels(aisle.name).observe(max(ended.at - ended.order.release, 0))

    def text(
        self, aisles: Iterable[AisleOverview], write_fault: str | None, clock_jump: float
    ) -> bytes:
        self._writable.set(write_fault is None)
        self._jump.set(clock_jump)
        for aisle in aisles:
            for code in ("position-unknown", "gap-broken"):
                self._stopped.labels(aisle.name, code).set(
                    bool(aisle.stopped and aisle.stopped.code == code)
                )
            for state in ("waiting", "under_way", "failed"):
                self._orders.labels(aisle.name, state).set(getattr(aisle.figures, state))
            self._overdue.labels(aisle.name).set(aisle.figures.overdue)
            self._oldest.labels(aisle.name).set(aisle.figures.longest_wait)
            for side, crane in aisle.cranes.items():
                self._up.labels(aisle.name, side).set(crane.state == "up")
                self._silent.labels(aisle.name, side).set(crane.silent)
        return generate_latest(self._registry)

    def timing(self, app: ASGIApp) -> ASGIApp:
        """Middleware that times each request, under its route's name so that labels stay few."""

        async def timed(scope: Scope, receive: Receive, send: Send) -> None:
            async def noting(message: Message) -> None:
                if message["type"] == "http.response.start":
                    route = getattr(scope.get("route"), "name", "none")
                    seconds = time.perf_counter() - began
                    self._requests.labels(route, message["status"]).observe(seconds)
                await send(message)

            began = time.perf_counter()
            await app(scope, receive, noting)

        return timed
