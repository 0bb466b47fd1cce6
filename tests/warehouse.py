"""A mock control system and its cranes. It knows the service only by HTTP, and judges it.

It shares no code with the package. Run it as `python tests/warehouse.py SHIFTS` for a long trial.
"""

import csv
import random
import sys
import tempfile
import threading
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from serving import AISLE, Server, order_path

LAYOUTS = Path(__file__).parents[1] / "problems/aisles"
WHOLE = "column", "layer", "to_column", "to_layer"


class Collision(AssertionError):
    pass


@dataclass
class Crane:
    side: str
    column: float
    layer: float
    held: list  # the columns that span its stretch, by what the service has been told
    command: dict | None = None
    is_down: bool = False
    loads: list = field(default_factory=list)


def orders_of(layout, rng, count):
    """A run of the layout's stream, with priorities and links."""
    rows = list(csv.DictReader((LAYOUTS / f"{layout}-stream.csv").read_text().splitlines()))
    first, orders = rng.randrange(len(rows) - count), {}
    for row in rows[first : first + count]:
        order = {k: int(v) if k in WHOLE else v for k, v in row.items() if v and k != "release"}
        if rng.random() < 0.3:
            order["priority"] = rng.randint(1, 9)
        if orders and rng.random() < 0.2:
            order["after"] = [rng.choice([*orders])]
        orders[order.pop("id")] = order
    return orders


def shuffled(deck, rng):
    """Its cards for ever, each as often as any other."""
    while True:
        yield from rng.sample(deck, len(deck))


class Warehouse:
    def __init__(self, server, rack, orders, rng, kills=0):
        self.server, self.rack, self.rng, self.kills = server, rack, rng, kills
        self.to_send, self.size = list(orders.items()), len(orders)
        self.stations = {"left": [0, 1], "right": [61, 1]} | rack.get("stations", {})
        sides = ["left", "right"][: rack.get("cranes", 2)]
        self.cranes = [Crane(s, *self.stations[s], [self.stations[s][0]]) for s in sides]
        self.orders, self.states, self.failures = {}, {}, {}
        self.picked, self.paused, self.closed, self.command_ids = set(), set(), set(), set()
        self.answered, self.seen, self.disturbances = [], Counter(), shuffled(range(5), rng)
        self.must_compare, self.stale = False, None

    # The network: replies get lost, requests come twice, and the server dies.

    def call(self, method, path, body=None, expected=(200,), killing=False):
        is_lost, first = killing or self.rng.random() < 0.1, (None, None)
        if killing:
            killer = threading.Timer(self.rng.uniform(0, 0.004), self.server.kill)
            killer.start()
        if is_lost:
            try:
                first = self.server.send(method, AISLE + path, body)
                assert first[0] in expected, (method, path, body, first)
            except ConnectionError:
                assert killing
            expected = (*expected, 200)
            self.seen["lost reply"] += 1
        if killing:
            killer.join()
            self.server.start()
            self.seen["kill"] += 1
        status, reply = self.server.send(method, AISLE + path, body)
        assert status in expected, (method, path, body, status, reply)
        if first[0] == 201 or (method, first[0]) == ("POST", 200):
            assert (status, reply["id"]) == (200, first[1]["id"])
        return status, reply

    def happens(self, event, chance, at_least=1):
        """By chance, or for sure if the shift is half over without it."""
        is_overdue = self.seen[event] < at_least and len(self.to_send) < self.size / 2
        return self.rng.random() < chance or is_overdue

    def change(self, method, path, body=None, expected=(200,)):
        # A shift has some twenty of these for each order.
        killing = self.seen["kill"] < self.kills and self.happens(
            "kill", self.kills / 10 / self.size, self.kills
        )
        self.must_compare = self.must_compare or killing
        return self.call(method, path, body, expected, killing)

    def repeat_an_old_request(self):
        if self.answered:
            self.call(*self.rng.choice(self.answered))
            self.must_compare = True
            self.seen["late repeat"] += 1

    def compare(self):
        """All that was answered is what the service knows."""
        self.must_compare, (_, aisle) = False, self.call("GET", "")
        for crane in self.cranes:
            known = aisle["cranes"][crane.side]
            assert (known["command"], known["state"] == "down") == (crane.command, crane.is_down)
            assert known["stretch"] == [min(crane.held), max(crane.held)]
            assert sorted(known["loads"]) == sorted(crane.loads)
        assert {name for name, own in aisle["stations"].items() if not own["open"]} == self.closed
        assert [own["id"] for own in aisle["queue"]] == self.open_orders()
        for known in aisle["queue"]:
            name = known["id"]
            assert (known["state"] == "failed") == (name in self.failures)
            assert known["paused"] == (name in self.paused)
            assert known["why"] or known["state"] == "under_way"
            assert all(known[k] == v for k, v in self.orders[name].items() if k != "after")

    # The cranes.

    def keep_apart(self):
        for crane in self.cranes:
            assert min(crane.held) - 1e-9 <= crane.column <= max(crane.held) + 1e-9
        if len(self.cranes) == 2:
            left, right = self.cranes
            if min(right.held) - max(left.held) < self.rack["safety_gap"] - 1e-9:
                raise Collision(self.cranes)

    def ask(self, crane):
        _, command = self.change("POST", f"/cranes/{crane.side}/next", expected=(200, 204))
        if crane.command or crane.is_down:
            assert command == crane.command
        elif command:
            assert command["id"] not in self.command_ids
            self.command_ids.add(command["id"])
            crane.command, crane.held = command, [*crane.held, command["column"]]
            self.keep_apart()
            self.judge(crane, command)

    def judge(self, crane, command):
        if (name := command["order"]) is None:
            assert command["kind"] == "drive"
            return
        order, picks = self.orders[name], command["kind"] == "pick"
        assert self.states[name] == "open"
        assert name not in self.paused | self.failures.keys()
        assert command["station"] not in self.closed
        point = [command["column"], command["layer"]]
        if order["type"] != "move" and picks == (order["type"] == "storage"):
            assert command["station"] == order.get("station", crane.side)
            assert point == self.stations[command["station"]]
        else:
            to = "to_" * (order["type"] == "move" and not picks)
            assert [*point, command["row"]] == [order[to + k] for k in ("column", "layer", "row")]
        if not picks:
            assert name in crane.loads
            return
        assert name not in self.picked
        assert len(crane.loads) < self.rack.get("shuttles", 1)
        assert all(self.states[first] != "open" for first in order.get("after", ()))
        if command["station"] in self.rack.get("queues", ()):
            line = [n for n in self.open_orders() if n not in self.picked]
            assert name == next(
                n for n in line if self.orders[n].get("station") == order["station"]
            )

    def report_position(self, crane, **more):
        body = {"column": crane.column, "layer": crane.layer, **more}
        return self.change("PUT", f"/cranes/{crane.side}", body)[1]

    def drive(self, crane, has_faults):
        command, rng = crane.command, self.rng
        if crane.is_down or not command:
            return
        share = rng.choice([1, rng.random()])
        for key in ("column", "layer"):
            at = getattr(crane, key)
            setattr(crane, key, command[key] if share == 1 else at + share * (command[key] - at))
        if has_faults and self.happens("refused", 0.03):
            self.end(crane, "refused")
        elif share == 1:
            fault = "slot-empty" if command["kind"] == "pick" else "slot-full"
            fails = has_faults and command["row"] and self.happens(fault, 0.12)
            self.end(crane, fault if fails else "done")
        elif rng.random() < 0.7:
            self.report_position(crane, command=command["id"])
            crane.held = [crane.column, command["column"]]
            self.stale = f"/cranes/{crane.side}", {"column": crane.column, "command": command["id"]}

    def end(self, crane, result):
        command, name = crane.command, crane.command["order"]
        path = f"/commands/{command['id']}/result"
        self.change("PUT", path, {"result": result})
        self.answered.append(("PUT", path, {"result": result}))
        self.answered.append(
            ("PUT", path, {"result": "done" if result != "done" else "refused"}, [409])
        )
        if self.stale and self.stale[1]["command"] == command["id"]:
            self.answered.append(("PUT", *self.stale, [409]))
        crane.command = None
        self.seen[result] += 1
        if result == "refused":  # it may be anywhere up to the command's column
            ends = min(crane.held), max(crane.held)
            crane.held = [crane.held[0], ends[crane.side == "left"], crane.column]
            self.report_position(crane)
        crane.held = [crane.column]
        if name is None:
            crane.is_down = result == "refused"
        elif result != "done":
            self.failures[name] = result
        elif command["kind"] == "pick":
            self.picked.add(name)
            crane.loads.append(name)
        else:
            crane.loads.remove(name)
            self.states[name] = "done"

    def break_down(self):
        crane = self.rng.choice(self.cranes)
        if self.rng.random() < 0.3:
            self.change("PUT", f"/cranes/{crane.side}", {"state": "down"})
        else:
            known = self.report_position(crane, state="down")
            crane.command = crane.command if known["command"] else None
            crane.held = [crane.column, *([crane.command["column"]] if crane.command else [])]
            if len(self.cranes) == 2:  # it takes nothing of the rail towards the other
                assert (max if crane.side == "left" else min)(crane.held) == crane.column
        crane.is_down = True
        self.seen["breakdown"] += 1

    # The orders, and the operator.

    def open_orders(self):
        return [name for name, state in self.states.items() if state == "open"]

    def add(self):
        if self.to_send:
            name, order = self.to_send.pop(0)
            order["after"] = [n for n in order.get("after", ()) if self.states[n] != "cancelled"]
            self.change("PUT", order_path(name), order, [201])
            self.answered.append(("PUT", order_path(name), order))
            self.orders[name], self.states[name] = dict(order), "open"

    def cancel(self, name):
        is_begun = name in self.picked or any(
            crane.command and crane.command["order"] == name for crane in self.cranes
        )
        self.change("DELETE", order_path(name), expected=[409 if is_begun else 200])
        if not is_begun:
            self.states[name] = "cancelled"
            self.failures.pop(name, None)
            self.answered.append(("DELETE", order_path(name)))
            self.seen["cancel"] += 1

    def patch(self, name, expected=(200,), **changes):
        if is_made := self.change("PATCH", order_path(name), changes, expected)[0] == 200:
            if (paused := changes.pop("paused", None)) is not None:
                (self.paused.add if paused else self.paused.discard)(name)
            self.orders[name] |= changes
        return is_made

    def disturb(self):
        rng, names = self.rng, self.open_orders()
        match next(self.disturbances):
            case 0:
                self.break_down()
            case 1:
                self.set_station(rng.choice([*self.stations]), False)
            case 2 if names:
                self.patch(rng.choice(names), paused=True)
                self.seen["pause"] += 1
            case 3 if names:
                self.patch(rng.choice(names), priority=rng.randint(1, 99))
            case 4 if names:
                self.cancel(rng.choice(names))

    def set_station(self, name, is_open):
        self.change("PUT", f"/stations/{name}", {"open": is_open})
        (self.closed.discard if is_open else self.closed.add)(name)
        self.seen["closed station"] += not is_open

    def put_right(self):
        """One of the things that are wrong. False if there is none."""
        faults = [("down", crane) for crane in self.cranes if crane.is_down]
        faults += [("closed", name) for name in sorted(self.closed)]
        faults += [
            (self.failures.get(n, "paused"), n)
            for n in self.open_orders()
            if n in self.paused | self.failures.keys()
        ]
        match self.rng.choice(faults or [None]):
            case "down", crane:
                self.change("PUT", f"/cranes/{crane.side}", {"state": "up"})
                crane.is_down = False
            case "closed", name:
                self.set_station(name, True)
            case "slot-empty", name if self.rng.random() < 0.7:
                self.cancel(name)
            case "slot-full", name:
                to = "to_" * (self.orders[name]["type"] == "move")
                slot = {
                    f"{to}column": self.rng.randint(5, 56),
                    f"{to}layer": self.rng.randint(1, 12),
                }
                if self.patch(name, (200, 409), **slot):  # another order may be due there first
                    del self.failures[name]
            case _, name:
                self.patch(name, paused=False)
                self.failures.pop(name, None)
        return bool(faults)

    def run(self):
        """A shift with faults, and its end without. Gives how often each thing happened."""
        rng = self.rng
        deck = [self.add, self.put_right] * 2 + [self.disturb]
        actions = shuffled([*deck, *deck, self.repeat_an_old_request], rng)
        while self.to_send:
            for crane in rng.choices(self.cranes, k=4):
                if crane.command and rng.random() < 0.8:
                    self.drive(crane, has_faults=True)
                else:
                    self.ask(crane)
                self.keep_apart()
            next(actions)()
            if self.must_compare or rng.random() < 0.1:
                self.compare()
        while self.put_right():
            pass
        for _ in range(60 * self.size):
            for crane in self.cranes:
                self.drive(crane, has_faults=False) if crane.command else self.ask(crane)
                self.keep_apart()
            if not self.open_orders():
                break
        assert not self.open_orders(), ("the shift does not end", self.call("GET", ""))
        self.compare()
        for name, state in self.states.items():
            assert self.call("GET", order_path(name))[1]["state"] == state
        return self.seen


def rack_file(layout, folder, **changes):
    lines = (LAYOUTS / f"{layout}.toml").read_text().splitlines()
    kept = [line for line in lines if line.partition(" = ")[0] not in changes]
    path = Path(folder, "rack.toml")
    path.write_text("\n".join([*(f"{key} = {value!r}" for key, value in changes.items()), *kept]))
    return path


def run_shift(server, layout, rack, seed, orders=25, kills=0):
    rng = random.Random(seed)
    table = tomllib.loads(rack.read_text())
    return Warehouse(server, table, orders_of(layout, rng, orders), rng, kills).run()


if __name__ == "__main__":
    seen, layouts = Counter(), sorted(path.stem for path in LAYOUTS.glob("*.toml"))
    for seed in range(int(sys.argv[1])):
        turn, layout = divmod(seed, len(layouts))
        changes = [{}, {"shuttles": 2}, {}, {"dwell": "home"}][turn % 4]
        with tempfile.TemporaryDirectory() as folder:
            print(seed, layouts[layout], changes, flush=True)
            rack = rack_file(layouts[layout], folder, **changes)
            with Server(folder, f"--aisle=1={rack}") as server:
                seen += run_shift(server, layouts[layout], rack, seed, orders=60, kills=3)
    print(dict(seen))
