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
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from itertools import count, product
from threading import Event
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000/v1/aisles/1")
parser.add_argument("--orders", type=int, default=12)
parser.add_argument("--speed", type=float, default=10, help="in columns a second")
options, finished = parser.parse_args(), Event()
service = options.url.partition("/v1/aisles/")[0]
ATTEMPTS, LONGEST_PAUSE = 120, 1.0  # seconds
REPORT_EVERY = 5  # columns


def call(method: str, path: str = "", body: Any = None, root: str = options.url) -> Any:
    """A request is sent until the service itself has answered. Its key makes that safe."""
    headers = {"Content-Type": "application/json", "Idempotency-Key": str(uuid.uuid4())}
    if key := os.environ.get("TSSP_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    data = None if body is None else json.dumps(body).encode()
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
        sys.exit(f"{request.method} {request.full_url}: {error.code} {error.read().decode()}")


def run_crane(side: str, known: dict[str, Any]) -> None:
    """All that a crane's controller does: ask, go there, and say how it went."""
    column, layer = known["column"], known["layer"]
    sequence = count((known["sequence"] or 0) + 1)  # It goes on from where its last run ended
    while not finished.is_set():
        if not (command := call("POST", f"/cranes/{side}/next?wait=1")):
            continue
        goal = command["column"], command["layer"]
        print(f"{side:5} {command['kind']:5} {command['order'] or '':9} {goal}\n", end="")
        # Reports on the way are optional. They give the rail behind to the other crane.
        for steps_left in range(int(abs(goal[0] - column) / REPORT_EVERY) + 1, 0, -1):
            time.sleep(REPORT_EVERY / options.speed)
            column += (goal[0] - column) / steps_left
            layer += (goal[1] - layer) / steps_left
            place = {"column": column, "layer": layer, "command": command["id"]}
            call("PUT", f"/cranes/{side}", place | {"sequence": next(sequence)})
        result = {"result": "done", "sequence": next(sequence)}
        call("PUT", f"/commands/{command['id']}/result", result)


def new_orders(rack: dict[str, Any]) -> list[dict[str, Any]]:
    """Random ones, each at a slot of its own."""
    slots = list(product(range(1, rack["columns"] + 1), range(1, rack["layers"] + 1)))
    batch, orders = uuid.uuid4().hex[:4], []
    for number, (column, layer) in enumerate(random.sample(slots, options.orders), 1):
        kind, slot = random.choice(["storage", "retrieval"]), {"column": column, "layer": layer}
        # This system keeps no stock, so it says what is there. An earlier run may have filled it.
        call("PUT", "/slots", slot | {"full": kind == "retrieval"})
        orders.append({"id": f"{batch}-{number}", "type": kind, **slot})
    return orders


aisle = call("GET")
orders = new_orders(aisle["rack"])
call("POST", "/orders", {"orders": orders})
open_ids, done, query = {order["id"] for order in orders}, 0, ""
with ThreadPoolExecutor() as pool:
    cranes = [pool.submit(run_crane, *crane) for crane in aisle["cranes"].items()]
    try:
        # The events tell of each order that ends, so that none has to be polled.
        while open_ids and not any(crane.done() for crane in cranes):
            page = call("GET", f"/v1/events?wait=1{query}", root=service)
            query = f"&after={page['next']}"
            for event in page["events"]:
                if (
                    event["kind"] in ("order-done", "order-cancelled")
                    and event["order"] in open_ids
                ):
                    open_ids.remove(event["order"])
                    done += event["kind"] == "order-done"
    finally:
        finished.set()
    for crane in cranes:
        crane.result()
print(f"{done} of {len(orders)} orders are done.")
