"""Short ways to call aisle 1 of an `Application` or a `Server`."""

import uuid
from pathlib import Path

from serving import AISLE

from tssp_pymoo import Rack

RACK = Rack(dwell="stay", safety_gap=4, stations={"in/1": (10, 1)})
SIDE_RACK = Path(__file__).parents[2] / "problems/aisles/side.toml"
FETCH = {"type": "retrieval", "column": 14, "layer": 3}
STORE = FETCH | {"type": "storage"}
DONE = {"result": "done"}
KEY, VIEW_KEY, CONTROLLER_KEY = (f"{who}-0123456789abcdef" for who in ("all", "look", "crane"))


def send(service, method, path="", body=None, headers=None):
    return service.send(method, AISLE + path, body, headers)


def keyed():
    return {"Idempotency-Key": str(uuid.uuid4())}


def tagged(service, path="/cranes/left"):
    return {"If-Match": f'"{send(service, "GET", path)[1]["etag"]}"'}


def locate(service):
    """Each crane of each aisle says that it is where it was taken to be."""
    for aisle in service.send("GET", "/v1/aisles")[1]:
        for side, crane in aisle["cranes"].items():
            body = {"column": crane["column"], "command": (crane["command"] or {}).get("id")}
            path = f"/v1/aisles/{aisle['name']}/cranes/{side}"
            assert service.send("PUT", path, body, {"If-Match": crane["etag"]})[0] == 200
    return service


def restart(service):
    service.kill()
    service.start()


def do(service, crane="left", result="done"):
    status, command = send(service, "POST", f"/cranes/{crane}/next")
    reply = send(service, "PUT", f"/commands/{command['id']}/result", {"result": result})
    assert (status, reply[0], reply[1]["result"]) == (200, 200, result)
    return command


def without(keys, value):
    if isinstance(value, dict):
        return {key: without(keys, own) for key, own in value.items() if key not in keys}
    return [without(keys, own) for own in value] if isinstance(value, list) else value


def timeless(service):
    return without(("now", "last_seen", "etag"), send(service, "GET")[1])


def events(service):
    return service.send("GET", "/v1/events")[1]["events"]


def kinds(service, about):
    return [event["kind"] for event in events(service) if event["kind"].startswith(about)]
