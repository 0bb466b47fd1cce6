"""A control system for `tssp serve`, over plain HTTP: it sends orders, and plays the cranes.

Start `tssp serve`, open http://127.0.0.1:8000 in a browser, and run this beside it.
"""

import argparse
import json
import os
import random
import sys
import time
import uuid
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from itertools import product
from threading import Event
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000/v1/aisles/1")
parser.add_argument("--orders", type=int, default=12)
parser.add_argument("--speed", type=float, default=10, help="in columns a second")
options, finished = parser.parse_args(), Event()
service = options.url.partition("/v1/aisles/")[0]
ATTEMPTS, LONGEST_PAUSE = 120, 1.0  # seconds
REPORT_EVERY = 5  # columns


class Overtaken(Exception):
    """A request was right when it was made, but an operator or a restore has come between."""

    def __init__(self, refusal: dict[str, Any]) -> None:
        super().__init__(refusal["message"])
        self.refusal = refusal


def call(method: str, path: str = "", body: Any = None, *, seen: Any = None) -> Any:
    """A request is sent until the service itself has answered. Its key makes that safe.

    With `seen`, which is an earlier reply, it holds only for the state that this has shown.
    """
    headers = {"Content-Type": "application/json", "Idempotency-Key": str(uuid.uuid4())}
    if seen:
        headers["If-Match"] = f'"{seen["etag"]}"'
    if key := os.environ.get("TSSP_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    data = None if body is None else json.dumps(body).encode()
    root = service if path.startswith("/v1/") else options.url
    request = Request(root + path, data, headers, method=method)
    for attempt in range(ATTEMPTS):
        try:
            return answer_to(request)
        except (OSError, HTTPException, ValueError) as error:  # no reply, a cut one, or no JSON
            if attempt % 10 == 0:
                print(f"Waiting for {root}: {error}", file=sys.stderr)
        time.sleep(min(0.02 * 2**attempt, LONGEST_PAUSE))
    sys.exit("Is `tssp serve` running?")


def answer_to(request: Request) -> Any:
    try:
        with urlopen(request, timeout=10) as reply:
            return json.load(reply) if reply.status != 204 else None
    except HTTPError as error:
        if error.code >= 500 or error.code in (408, 429):  # a proxy's, or the disk is unwritable
            raise
        if error.code in (404, 409, 410, 412):
            raise Overtaken(json.load(error)) from None
        sys.exit(f"{request.method} {request.full_url}: {error.code} {error.read().decode()}")


class Crane:
    """All that a crane's controller does: ask, go there, and say how it went."""

    def __init__(self, side: str, known: dict[str, Any]) -> None:
        self.side, self.path = side, f"/cranes/{side}"
        # A real crane must measure this. To hand the service's own guess back would prove nothing.
        self.place = {"column": known["column"], "layer": known["layer"]}
        self.done = deque[str](maxlen=1000)  # A restored service may give one of these again

    def run(self) -> None:
        self.say_where_it_stands()
        while not finished.is_set():
            try:
                if command := call("POST", f"{self.path}/next?wait=1"):
                    if command["id"] not in self.done:
                        self.carry_out(command)
                        self.done.append(command["id"])
                    call("PUT", f"/commands/{command['id']}/result", {"result": "done"})
                else:
                    self.say_where_it_stands()
            except Overtaken as error:  # The crane halts with what it carries, and asks again
                print(f"{self.side:5} halts: {error}\n", end="")

    def say_where_it_stands(self) -> None:
        """The tag is read while the crane stands still. It proves that this is no old report."""
        known = call("GET", self.path)
        if known["locked_out"]:  # People may move it now. A real crane would measure where to
            self.place = {"column": known["column"], "layer": known["layer"]}
        else:
            call("PUT", self.path, self.place | {"state": "up"}, seen=known)

    def carry_out(self, command: dict[str, Any]) -> None:
        goal = command["column"], command["layer"]
        print(f"{self.side:5} {command['kind']:5} {command['order'] or '':9} {goal}\n", end="")
        # Reports on the way are optional. They give the rail behind to the other crane.
        steps = int(abs(command["column"] - self.place["column"]) / REPORT_EVERY) + 1
        for steps_left in range(steps, 0, -1):
            time.sleep(REPORT_EVERY / options.speed)
            self.place = {k: at + (command[k] - at) / steps_left for k, at in self.place.items()}
            known = call("PUT", self.path, self.place | {"command": command["id"]})
            if known["state"] == "down" or known["command"] != command:
                raise Overtaken({"message": "it is set down, or its command is withdrawn"})


def send(orders: list[dict[str, Any]]) -> None:
    """This system keeps no stock, so it says what is there. An earlier run may have filled it."""
    for order in orders:
        slot = {"column": order["column"], "layer": order["layer"]}
        while True:
            known = call("GET", f"/slots?{urlencode(slot)}")
            try:
                call("PUT", "/slots", slot | {"full": order["type"] == "retrieval"}, seen=known)
                break
            except Overtaken:
                continue
    call("POST", "/orders", {"orders": orders})


def new_orders(rack: dict[str, Any]) -> list[dict[str, Any]]:
    """Random ones, each at a slot of its own."""
    slots = list(product(range(1, rack["columns"] + 1), range(1, rack["layers"] + 1)))
    batch, orders = uuid.uuid4().hex[:4], []
    for number, (column, layer) in enumerate(random.sample(slots, options.orders), 1):
        kind = random.choice(["storage", "retrieval"])
        orders.append({"id": f"{batch}-{number}", "type": kind, "column": column, "layer": layer})
    return orders


def follow(orders: list[dict[str, Any]], endings: dict[str, str], query: str) -> str:
    """Note the orders that have ended. The events tell of each, so that none has to be polled."""
    try:
        page = call("GET", f"/v1/events?wait=1{query}")
    except Overtaken as error:  # Events were missed, as after a restore. So each order is looked up
        for order in (order for order in orders if order["id"] not in endings):
            try:
                if (known := call("GET", f"/orders/{order['id']}"))["ended_at"]:
                    endings[order["id"]] = known["state"]
            except Overtaken:
                send([order])
        return f"&after={error.refusal['next']}"
    names = {order["id"] for order in orders}
    for event in page["events"]:
        if event["kind"] in ("order-done", "order-cancelled") and event["order"] in names:
            endings[event["order"]] = event["kind"].removeprefix("order-")
    return f"&after={page['next']}"


aisle = call("GET")
orders, endings, query = new_orders(aisle["rack"]), dict[str, str](), ""
send(orders)
with ThreadPoolExecutor() as pool:
    cranes = [pool.submit(Crane(*crane).run) for crane in aisle["cranes"].items()]
    try:
        while len(endings) < len(orders) and not any(crane.done() for crane in cranes):
            query = follow(orders, endings, query)
    finally:
        finished.set()
    for crane in cranes:
        crane.result()
print(f"{[*endings.values()].count('done')} of {len(orders)} orders are done.")
