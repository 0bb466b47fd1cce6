"""What `/metrics` tells Prometheus."""

import time
from collections.abc import Iterable
from typing import get_args

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector, generate_latest
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tssp_pymoo.live.statuses import OrderState
from tssp_pymoo.service.bodies import AisleView

_OPEN_STATES = [state for state in get_args(OrderState) if state not in ("done", "cancelled")]


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, ["aisle", *labels], registry=registry)

        self._orders = gauge("tssp_orders", "The open orders.", "state")
        self._oldest = gauge("tssp_longest_wait_seconds", "Since the oldest open order's release.")
        self._up = gauge("tssp_crane_up", "Whether a crane is in service.", "crane")
        labels = ["route", "status"]
        self._requests = Histogram(
            "tssp_request_seconds",
            "The time to answer, any wait included.",
            labels,
            registry=registry,
        )

    def text(self, aisles: Iterable[AisleView]) -> bytes:
        for aisle in aisles:
            for state in _OPEN_STATES:
                count = sum(order.state == state for order in aisle.queue)
                self._orders.labels(aisle.name, state).set(count)
            oldest = min([aisle.now, *(order.release for order in aisle.queue)])
            self._oldest.labels(aisle.name).set((aisle.now - oldest).total_seconds())
            for side, crane in aisle.cranes.items():
                self._up.labels(aisle.name, side).set(crane.state == "up")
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
