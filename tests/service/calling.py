"""Short ways to call aisle 1 of an `Application` or a `Server`."""

from serving import AISLE

from tssp_pymoo import Rack

RACK = Rack(dwell="stay", safety_gap=4, stations={"in/1": (10, 1)})
FETCH = {"type": "retrieval", "column": 14, "layer": 3}
STORE = FETCH | {"type": "storage"}
DONE = {"result": "done"}


def send(service, method, path="", body=None, headers=None):
    return service.send(method, AISLE + path, body, headers)


def do(service, crane="left", result="done"):
    status, command = send(service, "POST", f"/cranes/{crane}/next")
    reply = send(service, "PUT", f"/commands/{command['id']}/result", {"result": result})
    assert (status, reply) == (200, (200, {"result": result}))
    return command


def timeless(service):
    aisle = send(service, "GET")[1] | {"now": None}
    for crane in aisle["cranes"].values():
        del crane["last_seen"]
    return aisle


def events(service, after=0):
    return service.send("GET", f"/v1/events?after={after}")[1]["events"]
