"""How fast `tssp serve` answers, whatever its backlog and its age. It is run on loopback.

Usage: python experiments/benchmark_service.py [pace] [backlog] [growth]
"""

import http.client
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import psutil
from reporting import publish

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.rack import SIDES, Side

RACK = Path(__file__).parents[1] / "problems/aisles/side.toml"
AISLES, WAITING, SECONDS = 20, 30, 240
REMEMBER = 10  # seconds
_ids = count()
BACKLOGS = 100, 10_000
# By name: the service's flags, and what the orders have.
CASES: dict[str, tuple[list[str], dict[str, bool]]] = {
    "Plain": ([], {}),
    "Deep lanes": ([], {"has_lanes": True}),
    "Priorities": ([], {"has_priorities": True}),
    "All have waited too long": (["--max-wait=1"], {}),
    "A station is closed": ([], {}),
    "A crane is down": ([], {}),
}
OUTAGES = {
    "A station is closed": ("/stations/left", {"open": False}),
    "A crane is down": ("/cranes/right", {"state": "down"}),
}


@dataclass
class Service:
    port: int
    process: psutil.Process
    folder: Path
    seconds: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    loads: Counter[tuple[int, ...]] = field(default_factory=Counter)
    """How many each lane will hold, once all orders are done."""


@contextmanager
def service(aisles: int, *flags: str) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tssp_pymoo", "serve", "--port=0", f"--data={folder}"]
        command += [*flags, *(f"--aisle={number}={RACK}" for number in range(aisles))]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as process:
            try:
                found = process.stdout and re.search(r":(\d+),", process.stdout.readline())
                assert found
                served = Service(int(found[1]), psutil.Process(process.pid), Path(folder))
                for aisle in range(aisles):
                    Client(served, aisle, 0).drive_home()
                yield served
            finally:
                process.terminate()


class Client:
    def __init__(
        self,
        service: Service,
        aisle: int,
        seed: int,
        has_lanes: bool = False,
        has_priorities: bool = False,
    ) -> None:
        self._depths, self._has_priorities = 2 if has_lanes else 1, has_priorities
        self._service, self._aisle, self.rng = service, aisle, random.Random(seed)
        self._connection = http.client.HTTPConnection("127.0.0.1", service.port)
        self._used = 0.0

    def call(self, kind: str, path: str, body: Any = None) -> Any:
        if time.perf_counter() > self._used + 4:  # the server drops idle connections
            self._connection.close()
        method = "POST" if body is None or path == "/orders" else "PUT"
        began = time.perf_counter()
        self._connection.request(
            method, f"/v1/aisles/{self._aisle}{path}", body and json.dumps(body).encode()
        )
        reply = self._connection.getresponse()
        text, self._used = reply.read(), time.perf_counter()
        assert reply.status < 300, text
        self._service.seconds[kind].append(self._used - began)
        return json.loads(text or "null")

    def drive_home(self) -> None:
        """After a start, this shows where the cranes are."""
        for side in SIDES:
            if command := self.next(side):
                self.end(command)

    def new_order(self) -> dict[str, Any]:
        """One that fits what the earlier ones leave in a random lane."""
        rng, number, loads = self.rng, next(_ids), self._service.loads
        lane = self._aisle, rng.randint(1, 57), rng.randint(1, 12), rng.randint(1, 2)
        held = loads.setdefault(lane, rng.randint(0, self._depths))
        stores = held == 0 or (held < self._depths and rng.random() < 0.5)
        loads[lane] += 1 if stores else -1
        return {
            "id": f"{number:07}",
            "type": "storage" if stores else "retrieval",
            **{"column": lane[1], "layer": lane[2], "row": str(lane[3])},
            "depth": self._depths - min(held, loads[lane]),
            "station": f"{'in' if stores else 'out'}-{rng.randint(1, 2)}",
            "pallet": f"P{number // 4:06}",
            "priority": rng.randint(1, 9) if self._has_priorities else None,
        }

    def add(self) -> None:
        order = self.new_order()
        self.call("`PUT` an order", f"/orders/{order['id']}", order)

    def next(self, side: Side) -> Any:
        command = self.call("`next`, with a command", f"/cranes/{side}/next")
        if command is None:
            seconds = self._service.seconds
            seconds["`next`, with none"].append(seconds["`next`, with a command"].pop())
        return command

    def report(self, command: Any, column: float) -> None:
        body = {"column": column, "command": command["id"]}
        self.call("`PUT` a position", f"/cranes/{command['crane']}", body)

    def end(self, command: Any) -> None:
        self.call("`PUT` a result", f"/commands/{command['id']}/result", {"result": "done"})


def run_crane(client: Client, side: Side, until: float) -> None:
    """In real time. It asks or reports each second, and a new order follows each that is done."""
    rack = load_rack(RACK)
    here = rack.io(side)
    time.sleep(client.rng.uniform(0, 20))
    while time.monotonic() < until:
        if not (command := client.next(side)):
            time.sleep(1)
            continue
        goal = command["column"], command["layer"]
        steps = round(rack.travel_time(here, goal))
        for step in range(1, steps + 1):
            time.sleep(1)
            column = round(here[0] + (goal[0] - here[0]) * step / steps, 3)
            client.report(command, column)
        time.sleep(rack.handling_time * (command["kind"] != "drive"))
        client.end(command)
        here = goal
        if command["kind"] == "drop":
            client.add()


def pace() -> None:
    with service(AISLES) as served, ThreadPoolExecutor(2 * AISLES) as pool:
        for aisle in range(AISLES):
            client = Client(served, aisle, aisle)
            for _ in range(WAITING):
                client.add()
        served.seconds.clear()
        until = time.monotonic() + SECONDS
        cranes = [(aisle, side) for aisle in range(AISLES) for side in SIDES]
        # Each has its own record, since a `next` is filed only once its answer is known.
        own = [replace(served, seconds=defaultdict(list)) for _ in cranes]
        runs = [
            pool.submit(run_crane, Client(own[seed], aisle, AISLES + seed), side, until)
            for seed, (aisle, side) in enumerate(cranes)
        ]
        for run in runs:
            run.result()
    rows = [["Call", "Count", "Median", "95th percentile", "Longest"]]
    for kind in sorted({kind for record in own for kind in record.seconds}):
        seconds = [time for record in own for time in record.seconds[kind]]
        cells = (f"{1000 * time:.1f} ms" for time in np.quantile(seconds, [0.5, 0.95, 1]))
        rows.append([kind, f"{len(seconds):,}", *cells])
    publish("service pace", rows)


def work_off(client: Client, orders: int) -> None:
    """As fast as the service answers, with two orders open."""
    for _ in range(orders // 2):
        client.add()
        client.add()
        drops = 0
        while drops < 2:
            for command in filter(None, map(client.next, SIDES)):
                client.end(command)
                drops += command["kind"] == "drop"


def serve_some(client: Client) -> None:
    """One command for each crane that has any, and a new order for each that is done."""
    for command in filter(None, map(client.next, SIDES)):
        client.report(command, command["column"])
        client.end(command)
        if command["kind"] == "drop":
            client.add()


def backlog() -> None:
    rows = [["Case", "Adding an order", "A position", "`next`", "`next`, 95th percentile"]]
    for name, (flags, kinds) in CASES.items():
        with service(1, *flags) as short, service(1, *flags) as long:
            clients = [Client(served, 0, 1, **kinds) for served in (short, long)]
            for client, size in zip(clients, BACKLOGS, strict=True):
                orders = [client.new_order() for _ in range(size)]
                client.call("a batch", "/orders", {"orders": orders})
                if name in OUTAGES:
                    client.call("an outage", *OUTAGES[name])
            for rounds in (10, 150):  # the first wait for the compiled code
                for served in (short, long):
                    served.seconds.clear()
                for client in clients * rounds:
                    serve_some(client)
        cells = (
            f"{1000 * few:.1f} to {1000 * many:.1f} ms ({many / few:.2f})"
            for few, many in zip(call_times(short), call_times(long), strict=True)
        )
        rows.append([name, *cells])
        print(*rows[-1], flush=True)
    publish("service backlog", rows)


def call_times(served: Service) -> list[float]:
    seconds = served.seconds
    asks = seconds["`next`, with a command"] + seconds["`next`, with none"]
    means = map(fmean, (seconds["`PUT` an order"], seconds["`PUT` a position"], asks))
    return [*means, float(np.quantile(asks, 0.95))]


def growth() -> None:
    flags = f"--remember={REMEMBER}", "--policy=nearest"
    with service(1, *flags) as young, service(1, *flags) as old:
        clients = Client(young, 0, 1), Client(old, 0, 1)
        with ThreadPoolExecutor() as pool:
            list(pool.map(work_off, clients, (2_000, 20_000)))
        for rounds in (30, 100):  # the first only bring both to one pace
            for served in (young, old):
                served.seconds.clear()
            # In turns, so that a slow spell of the machine falls on both alike.
            for client in clients * rounds:
                work_off(client, 10)

        def figures(served: Service) -> list[float]:
            size = sum(path.stat().st_size for path in served.folder.iterdir())
            call = np.mean([time for own in served.seconds.values() for time in own])
            return [1000 * float(call), served.process.memory_info().rss / 1e6, size / 1e6]

        names = "The mean time of a call, ms", "Memory, MB", "The data, MB"
        rows = [["", "After 2,000 orders", "After 20,000", "Ratio"]]
        for name, before, after in zip(names, figures(young), figures(old), strict=True):
            rows.append([name, f"{before:.1f}", f"{after:.1f}", f"{after / before:.2f}"])
    publish("service growth", rows)


for part in (pace, backlog, growth):
    if part.__name__ in sys.argv or len(sys.argv) == 1:
        part()
