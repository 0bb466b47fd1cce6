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
from threading import Event
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000/v1/aisles/1")
parser.add_argument("--orders", type=int, default=12)
parser.add_argument("--speed", type=float, default=10, help="in columns a second")
options, finished = parser.parse_args(), Event()


def call(method: str, path: str = "", body: Any = None) -> Any:
    """Every request can be repeated, so after a lost reply it is simply sent again."""
    headers = {"Content-Type": "application/json"}
    if key := os.environ.get("TSSP_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    data = None if body is None else json.dumps(body).encode()
    request = Request(options.url + path, data, headers, method=method)
    for attempt in range(120):  # its first start compiles for a while
        try:
            with urlopen(request, timeout=10) as reply:
                return json.load(reply) if reply.status != 204 else None
        except HTTPError as error:
            if error.code != 503:
                sys.exit(f"{method} {path}: {json.load(error)['message']}")
        except OSError as error:
            if attempt % 10 == 0:
                print(f"Waiting for {options.url}: {error}", file=sys.stderr)
        time.sleep(1)
    sys.exit("Is `tssp serve` running?")


def run_crane(side: str, column: float, layer: float) -> None:
    """All that a crane's controller does: ask, go there, and say how it went."""
    while not finished.is_set():
        if not (command := call("POST", f"/cranes/{side}/next?wait=1")):
            continue
        goal = command["column"], command["layer"]
        print(f"{side:5} {command['kind']:5} {command['order'] or '':9} {goal}\n", end="")
        # Reports on the way are optional. They give the rail behind to the other crane.
        for steps_left in range(int(abs(goal[0] - column) / 5) + 1, 0, -1):
            time.sleep(5 / options.speed)
            column += (goal[0] - column) / steps_left
            layer += (goal[1] - layer) / steps_left
            place = {"column": round(column, 3), "layer": round(layer, 3)}
            call("PUT", f"/cranes/{side}", place | {"command": command["id"]})
        call("PUT", f"/commands/{command['id']}/result", {"result": "done"})


aisle, batch = call("GET"), uuid.uuid4().hex[:4]
ids = [f"{batch}-{number}" for number in range(1, options.orders + 1)]
for name in ids:
    slot = {key: random.randint(1, aisle["rack"][f"{key}s"]) for key in ("column", "layer")}
    call("PUT", f"/orders/{name}", {"type": random.choice(["storage", "retrieval"]), **slot})
with ThreadPoolExecutor() as pool:
    cranes = [
        pool.submit(run_crane, side, crane["column"], crane["layer"])
        for side, crane in aisle["cranes"].items()
    ]
    try:
        while any(o["id"] in ids for o in call("GET")["queue"]) and not any(
            c.done() for c in cranes
        ):
            time.sleep(0.2)
    finally:
        finished.set()
    for crane in cranes:
        crane.result()
done = sum(call("GET", f"/orders/{name}")["state"] == "done" for name in ids)
print(f"{done} of {len(ids)} orders are done.")
