"""A mock warehouse with its own true cranes, forks and slots. It judges the service over HTTP.

It shares no code with the package. For a long trial, run `python tests/service/warehouse.py 24`.
"""

import random
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

from mock_cranes import TOLERANCE, Collision, MockCrane, keep_apart
from network import Network
from serving import Server, order_path

LAYOUTS = Path(__file__).parents[2] / "problems/aisles"
SLOT = "column", "layer", "depth"
LANES = 5  # So few that the orders meet at them all the time


class ForkCrash(AssertionError):
    pass


def source_of(order):
    return None if order["type"] == "storage" else tuple(order[key] for key in SLOT)


def target_of(order):
    prefix = "to_" * (order["type"] == "move")
    return None if order["type"] == "retrieval" else tuple(order[prefix + key] for key in SLOT)


def fields_of(slot, prefix=""):
    return {prefix + key: value for key, value in zip(SLOT, slot, strict=True)}


def in_front_of(slot):
    return {(*slot[:2], depth) for depth in range(1, slot[2])}


def shuffled(deck, rng):
    """Its cards for ever, each as often as any other."""
    while True:
        yield from rng.sample(deck, len(deck))


class Warehouse:
    def __init__(self, server, rack, rng, size, has_keys, kills):
        self.rack, self.rng, self.size, self.sent = rack, rng, size, 0
        self.network = Network(server, rng, has_keys, kills)
        self.seen, self.send = self.network.seen, self.network.send
        self.stations = {"left": [0, 1], "right": [61, 1]} | rack.get("stations", {})
        sides = ["left", "right"][: rack.get("cranes", 2)]
        self.cranes = [MockCrane(self, side, *self.stations[side]) for side in sides]
        lanes = [(column, rng.randint(1, 12)) for column in rng.sample(range(5, 57), LANES)]
        self.slots = [(*lane, depth) for lane in lanes for depth in (1, 2)]
        self.full = {slot for slot in self.slots if slot[2] == 2 and rng.random() < 0.5}
        self.told_full, self.told_empty = set(), set()
        # What the warehouse system expects in each slot once all its orders are done: by whom.
        self.planned = dict.fromkeys(sorted(self.full))
        self.orders, self.states, self.failures, self.loadless = {}, {}, {}, set()
        self.open_commands, self.command_ids, self.breakdowns = {}, set(), set()
        self.paused, self.closed, self.is_paused = set(), set(), False
        self.last_event, self.endings = 0, []

    def happens(self, event, chance):
        """By chance, or for sure if the shift is half over without it."""
        return self.rng.random() < chance or (not self.seen[event] and self.sent > self.size / 2)

    def open_orders(self):
        return [name for name, state in self.states.items() if state == "open"]

    def loaded(self):
        return {name for crane in self.cranes for name in crane.loads}

    def note_withdrawals(self):
        """A crane that is down loses its command if the slot turns out to be blocked."""
        for crane in self.cranes:
            if crane.is_down and (command := self.open_commands.get(crane.side)):
                aisle = self.network.get("")
                if aisle["cranes"][crane.side]["command"] is None:
                    assert command["order"]
                    assert self.told_full
                    self.note_open_command(crane, None)

    def commanded(self):
        self.note_withdrawals()
        return {command["order"]: side for side, command in self.open_commands.items() if command}

    def learn(self, slot, is_full):
        """The service has been told so."""
        if slot:
            (self.told_full.add if is_full else self.told_full.discard)(slot)
            (self.told_empty.discard if is_full else self.told_empty.add)(slot)

    # What the cranes are told, and what they find.

    def note_open_command(self, crane, command):
        self.open_commands[crane.side] = command

    def judge(self, crane, command):
        if command == self.open_commands.get(crane.side):
            return
        assert command["id"] not in self.command_ids
        assert not (crane.is_down or self.open_commands.get(crane.side))
        self.command_ids.add(command["id"])
        self.note_open_command(crane, command)
        if (name := command["order"]) is None:
            assert command["kind"] == "drive"
            return
        order, picks = self.orders[name], command["kind"] == "pick"
        assert self.states[name] == "open"
        assert name not in self.paused | self.failures.keys()
        assert command["station"] not in self.closed
        assert order.get("crane") in (None, crane.side)
        if slot := (source_of if picks else target_of)(order):
            assert tuple(command[key] for key in SLOT) == slot
            if self.told_full & (in_front_of(slot) | (set() if picks else {slot})):
                raise ForkCrash(command, self.told_full)
        else:
            assert command["station"] == order.get("station", crane.side)
            assert [command["column"], command["layer"]] == self.stations[command["station"]]
        if picks:
            self.judge_pick(crane, name, command["station"])
        else:
            assert name in crane.loads

    def judge_pick(self, crane, name, station):
        if name in self.loadless:
            raise ForkCrash(f"{name} would fetch another load than its own")
        assert not self.is_paused
        assert name not in self.loaded()
        assert len(crane.loads) < self.rack.get("shuttles", 1)
        assert all(self.states[first] != "open" for first in self.orders[name].get("after", ()))
        if station in self.rack.get("queues", ()):
            line = (n for n in self.open_orders() if n not in self.loaded())
            assert name == next(n for n in line if self.orders[n].get("station") == station)

    def handle(self, crane, command):
        """Make a pick or a drop, and say how it went."""
        name, picks = command["order"], command["kind"] == "pick"
        slot = (source_of if picks else target_of)(self.orders[name])
        fault = "slot-empty" if picks else "slot-full"
        if slot and self.sent < self.size and self.happens(fault, 0.08):
            (self.full.discard if picks else self.full.add)(slot)  # by some other way
        if slot and (slot in self.full) != picks:
            return fault
        if slot:
            self.full ^= {slot}
        return "done"

    def note_result(self, crane, command, result):
        self.note_open_command(crane, None)
        self.seen[result] += 1
        if name := command["order"]:
            picks = command["kind"] == "pick"
            if result != "refused":
                self.learn((source_of if picks else target_of)(self.orders[name]), not picks)
            if result != "done":
                self.failures[name] = result
            elif picks:
                crane.loads.append(name)
            else:
                self.end(name, "done")

    def end(self, name, state):
        self.states[name] = state
        self.failures.pop(name, None)
        for crane in self.cranes:
            crane.loads = [own for own in crane.loads if own != name]

    # The warehouse system.

    def new_order(self):
        rng, name = self.rng, f"O/{self.sent}"
        free = [slot for slot in self.slots if not in_front_of(slot) & self.planned.keys()]
        slot, empty = rng.choice(free), [own for own in free if own not in self.planned]
        others = [own for own in empty if own[:2] != slot[:2]]
        kind = "move" if others and rng.random() < 0.3 else "retrieval"
        order = {"type": kind if slot in self.planned else "storage", **fields_of(slot)}
        if order["type"] == "move":
            order |= fields_of(rng.choice(others), "to_")
        else:
            way = "in" if order["type"] == "storage" else "out"
            if stations := [own for own in self.stations if own.startswith(way)]:
                order["station"] = rng.choice(stations)
        self.planned.pop(source_of(order), None)
        self.planned |= {target_of(order): name} if target_of(order) else {}
        if rng.random() < 0.3:
            order["priority"] = rng.randint(1, 9)
        if self.sent and rng.random() < 0.2:
            order["after"] = [f"O/{rng.randrange(max(self.sent - 5, 0), self.sent)}"]
        self.sent += 1
        return name, order

    def add(self):
        if self.sent < self.size:
            self.sometime(self.put_order, *self.new_order())

    def sometime(self, action, *arguments):
        if self.rng.random() < 0.2:
            self.network.later(action, *arguments)
        else:
            action(*arguments)

    def put_order(self, name, order):
        # It may contradict a lane, or be after an order that is cancelled or has not come.
        status, reply = self.send("PUT", order_path(name), order, (201, 422), is_harmless=True)
        assert status == 422 or all(first in self.states for first in order.get("after", ()))
        if status != 422:
            self.orders[name], self.states[name] = dict(order), "open"
            self.loadless -= {own for own in self.loadless if f"before {own}," in str(reply)}

    def neighbours_of(self, name):
        """The open orders that are to fetch this one's load again, and whether its own is there."""
        queue = {own["id"]: own for own in self.network.get("")["queue"]}
        source, target = source_of(self.orders[name]), target_of(self.orders[name])

        def ahead_of(other, slot):
            firsts = queue.keys() & queue[other]["after"]
            return {own for own in firsts if slot in (source_of(queue[own]), target_of(queue[own]))}

        waiting = queue.keys() - self.loaded()
        fetchers = {own for own in waiting if target and source_of(queue[own]) == target}
        is_there = name in waiting - self.loadless and not ahead_of(name, source)
        return {own for own in fetchers if ahead_of(own, target) == {name}}, is_there

    def note_cancel(self, name, neighbours):
        (fetchers, is_there), slot = neighbours, source_of(self.orders[name])
        if is_there and slot not in self.told_empty:
            self.learn(slot, True)
        self.loadless |= fetchers
        self.end(name, "cancelled")

    def cancel(self, name):
        is_refused = name in self.loaded() | self.commanded().keys() or self.states[name] == "done"
        neighbours = self.neighbours_of(name)
        self.send("DELETE", order_path(name), None, [409 if is_refused else 200], is_harmless=True)
        if not is_refused and self.states[name] == "open":
            self.note_cancel(name, neighbours)
            self.seen["cancel"] += 1

    def book_off(self, name):
        side = self.commanded().get(name)
        crane = next((own for own in self.cranes if own.side == side), None)
        state, neighbours = self.rng.choice(["done", "cancelled"]), self.neighbours_of(name)
        expected = [409 if crane and not crane.is_down else 200]
        path = f"{order_path(name)}/outcome"
        if self.send("PUT", path, {"state": state}, expected, is_harmless=True)[0] == 409:
            return
        if crane:
            self.note_open_command(crane, None)
        if state == "cancelled":
            self.note_cancel(name, neighbours)
        else:
            order = self.orders[name]
            if name not in self.loaded():
                self.full.discard(source_of(order))
                self.learn(source_of(order), False)
            self.full.add(target_of(order))
            self.learn(target_of(order), True)
            self.end(name, state)
        self.seen["book off"] += 1

    def patch(self, name, changes, expected=(200,), is_harmless=False):
        expected = expected if self.states[name] == "open" else [409]
        path, was_paused = order_path(name), name in self.paused
        status, reply = self.send("PATCH", path, changes, expected, is_harmless=is_harmless)
        if status == 200:
            self.orders[name] |= {key: own for key, own in changes.items() if key != "paused"}
            (self.paused.add if reply["paused"] else self.paused.discard)(name)
            assert reply["paused"] == changes.get("paused", reply["paused"])
            if changes.get("paused") is False and not was_paused:
                self.loadless.discard(name)
            if reply["state"] != "failed":
                self.failures.pop(name, None)
        return status == 200

    def retarget(self, name):
        order, (fetchers, _) = self.orders[name], self.neighbours_of(name)
        slot = self.rng.randint(5, 56), self.rng.randint(1, 12), 1
        changes = fields_of(slot, "to_" * (order["type"] == "move"))
        is_new = slot[:2] not in {own[:2] for own in self.slots}
        if is_new and self.patch(name, changes, (200, 409, 422)):
            self.slots.append(slot)
            self.loadless |= fetchers
            self.seen["new target"] += 1

    def clear(self, slot):
        self.full.discard(slot)
        self.send("PUT", "/slots", fields_of(slot) | {"full": False})
        self.learn(slot, False)
        self.seen["cleared slot"] += 1

    def set_station(self, name, is_open):
        self.send("PUT", f"/stations/{name}", {"open": is_open})
        (self.closed.discard if is_open else self.closed.add)(name)
        self.seen["closed station"] += not is_open

    def set_aisle(self, is_paused):
        self.send("PATCH", "", {"paused": is_paused})
        self.is_paused = is_paused
        self.seen["paused aisle"] += is_paused

    def disturb(self, kind):
        rng, crane = self.rng, self.rng.choice(self.cranes)
        name = rng.choice(self.open_orders() or [None])
        match kind:
            case "breakdown":
                crane.break_down()
            case "push" if crane.is_down:
                crane.be_pushed(rng.randint(0, 61))
            case "station":
                self.sometime(self.set_station, rng.choice([*self.stations]), False)
            case "aisle" if self.happens("paused aisle", 0.3):
                self.sometime(self.set_aisle, True)
            case "late next":
                crane.ask()
            case "pause" if name:
                self.sometime(self.patch, name, {"paused": True})
                self.seen["pause"] += 1
            case "crane" if name:
                changes = {"crane": rng.choice([None, crane.side]), "priority": rng.randint(1, 99)}
                self.sometime(self.patch, name, changes, (200, 409, 422))
            case "cancel" if name:
                # Rather one that others count on.
                firsts = [first for own in self.network.get("")["queue"] for first in own["after"]]
                firsts = [first for first in firsts if self.states[first] == "open"]
                self.sometime(self.cancel, rng.choice(firsts or [name]))
            case "book off" if name and self.happens("book off", 0.3):
                self.book_off(name)

    # The operator.

    def put_right(self):
        """One of the things that are wrong. False if there is none."""
        remedies = [crane.be_repaired for crane in self.cranes if crane.is_down]
        remedies += [lambda n=n: self.set_station(n, True) for n in sorted(self.closed)]
        remedies += [lambda: self.set_aisle(False)] * self.is_paused
        for order in self.network.get("")["queue"]:
            if remedy := self.remedy_for(order["id"], order["code"]):
                remedies.append(remedy)
        if remedies:
            self.rng.choice(remedies)()
        return bool(remedies)

    def remedy_for(self, name, code):
        order = self.orders[name]
        places = [slot for slot in (source_of(order), target_of(order)) if slot]
        in_the_way = {front for slot in places for front in in_front_of(slot)} | {target_of(order)}
        clears = [lambda s=s: self.clear(s) for s in sorted(in_the_way & self.told_full)]
        goes_on = [lambda: self.patch(name, {"paused": False})]
        ends = [lambda: self.book_off(name)]
        ends += [lambda: self.cancel(name)] * (name not in self.loaded())
        moves = [lambda: self.retarget(name)] * bool(target_of(order))
        options = {
            "paused": goes_on,
            "refused": goes_on * 3 + ends,
            "slot-empty": goes_on + ends * 2,
            "slot-full": moves * 4 + clears + goes_on + ends,
            "target-full": clears + moves + ends,
            "lane-blocked": clears * 2 + ends,
            "no-load": goes_on + ends,
            "cycle": ends,
        }
        return self.rng.choice(options[code]) if code in options else None

    # The shift.

    def compare(self):
        """All that was answered is what the service knows, and nothing late has undone it."""
        aisle = self.network.get("")
        for crane in self.cranes:
            known = aisle["cranes"][crane.side]
            low, high = known["stretch"]
            reach = max(crane.way) - high if crane.side == "left" else low - min(crane.way)
            if reach > TOLERANCE:
                raise Collision("a crane is beyond its stretch", known, crane.way)
        self.note_withdrawals()
        for crane in self.cranes:
            known = aisle["cranes"][crane.side]
            assert known["command"] == self.open_commands.get(crane.side)
            assert (known["state"] == "down", sorted(known["loads"])) == (
                crane.is_down,
                sorted(crane.loads),
            )
        assert {name for name, own in aisle["stations"].items() if not own["open"]} == self.closed
        assert aisle["paused"] == self.is_paused
        assert [own["id"] for own in aisle["queue"]] == self.open_orders()
        for known in aisle["queue"]:
            name = known["id"]
            assert (known["state"] == "failed") == (name in self.failures)
            assert known["paused"] == (name in self.paused)
            assert (known["why"] and known["code"]) or known["state"] == "under_way"
            assert all(known[k] == v for k, v in self.orders[name].items() if k != "after")

    def read_events(self):
        for event in self.network.get(f"/v1/events?after={self.last_event}&limit=10000")["events"]:
            self.last_event += 1
            assert event["number"] == self.last_event
            if event["kind"] in ("order-done", "order-cancelled"):
                self.endings.append((event["order"], event["kind"].removeprefix("order-")))

    def let_the_cranes_act(self, has_faults):
        for crane in self.rng.choices(self.cranes, k=5):
            crane.act(has_faults)
            keep_apart(self.cranes, self.rack.get("safety_gap", 0))

    def run(self):
        """A shift with faults, and its end without. Gives how often each thing happened."""
        network, rng = self.network, self.rng
        kinds = "breakdown push push station aisle pause crane cancel cancel book_off late_next"
        disturbances = shuffled([kind.replace("_", " ") for kind in kinds.split()], rng)
        deck = [self.add, self.put_right, self.put_right, lambda: self.disturb(next(disturbances))]
        for _ in range(self.size // 3):
            self.add()
        actions = shuffled(deck, rng)
        while self.sent < self.size:
            network.kills_are_due = self.sent > self.size / 2
            self.let_the_cranes_act(has_faults=True)
            next(actions)()
            for _ in range(rng.randrange(3)):
                rng.choice([network.deliver_one, network.echo_one])()
            if rng.random() < 0.4:
                self.compare()
                self.read_events()
        for _ in range(40 * self.size):
            if not (network.deliver_one() or self.put_right() or self.open_orders()):
                break
            self.let_the_cranes_act(has_faults=False)
            network.echo_one()
        assert not self.open_orders(), ("the shift does not end", network.get(""))
        self.compare()
        self.read_events()
        assert sorted(self.endings) == sorted(self.states.items())
        listed = network.get("/orders?limit=1000")["orders"]
        assert [(own["id"], own["state"]) for own in listed] == list(self.states.items())
        return self.seen


def rack_file(layout, folder, **changes):
    lines = (LAYOUTS / f"{layout}.toml").read_text().splitlines()
    kept = [line for line in lines if line.partition(" = ")[0] not in changes]
    path = Path(folder, "rack.toml")
    path.write_text("\n".join([*(f"{key} = {value!r}" for key, value in changes.items()), *kept]))
    return path


def run_shift(server, rack, seed, orders=25, kills=0):
    """With an odd seed, the requests have keys and sequences."""
    table = tomllib.loads(rack.read_text())
    return Warehouse(server, table, random.Random(seed), orders, seed % 2 == 1, kills).run()


if __name__ == "__main__":
    seen, layouts = Counter(), sorted(path.stem for path in LAYOUTS.glob("*.toml"))
    for seed in range(int(sys.argv[1])):
        turn, layout = divmod(seed // 2, len(layouts))
        changes = [{}, {"shuttles": 2}, {}, {"dwell": "home"}][turn % 4]
        with tempfile.TemporaryDirectory() as folder:
            print(seed, layouts[layout], changes, flush=True)
            rack = rack_file(layouts[layout], folder, **changes)
            with Server(folder, f"--aisle=1={rack}") as server:
                seen += run_shift(server, rack, seed, orders=60, kills=3)
    print(dict(seen))
