"""A mock warehouse with its own true cranes, forks and slots. It judges the service over HTTP.

Its judgements share no code with the package.
"""

from itertools import count
from urllib.parse import urlencode

from mock_cranes import LostProtection, MockCrane
from network import Network, Request, Service
from serving import order_path

TOLERANCE = 0.05  # columns
LANES = 3  # So few that the orders meet at them all the time
FRONT, BACK = 1, 2
ENDINGS = "order-done", "order-cancelled"
TROUBLES = "slot-empty", "slot-full", "refused", "no-load", "cycle", "target-full", "lane-blocked"


class Collision(AssertionError):
    pass


class ForkCrash(AssertionError):
    pass


class Warehouse:
    """A slot is its column, its layer, and whether it is the front or the back of its lane."""

    def __init__(self, rack, rng):
        self.rack, self.network = rack, Network(Service(rack))
        left = rng.choice([0, rng.randint(0, 50)])
        columns = left, rng.choice([61, rng.randint(left + 4, 61)])
        self.cranes = [MockCrane(self, *own) for own in zip(rack.sides, columns, strict=False)]
        lanes = [(column, rng.randint(1, 11)) for column in rng.sample(range(5, 57), LANES)]
        self.slots = [(*lane, place) for lane in lanes for place in (FRONT, BACK)]
        self.full = {slot for slot in self.slots if rng.random() < 0.3}
        self.known_full = set()
        """The slots that the service was told are full, and that have been so ever since."""
        self.protected = set()
        """The paths of what is paused, closed or locked out, and was not let go on since."""
        self._names, self._events = count(), []

    # Slots, as requests name them.

    def address_of(self, slot, rng=None):
        """With `rng` it may lack its row, or have spaces around that."""
        column, layer, place = slot
        row, depth = ({FRONT: "2", BACK: "1"}[place], 1) if self.rack.behind else ("1", place)
        row = rng.choice([row, row, row, f"{row} ", None]) if rng else row
        return {"column": column, "layer": layer, "row": row, "depth": depth}

    def slot_at(self, address):
        if self.rack.behind:  # a crane that is not told the row takes the one at the back
            place = FRONT if (address["row"] or "").strip() == "2" else BACK
        else:
            place = address["depth"]
        return address["column"], address["layer"], place

    def in_the_way_of(self, command):
        column, layer, place = slot = self.slot_at(command)
        front = {(column, layer, FRONT)} if place == BACK else set()
        return front | {slot} if command["kind"] == "drop" else front

    # What the cranes are told, and what they find.

    def judge(self, status, command):
        if status == 200 and command["depth"] and self.in_the_way_of(command) & self.known_full:
            raise ForkCrash(command, self.known_full)

    def handle(self, crane, command):
        """Carry out the end of a command, and say how it went."""
        if (name := command["order"]) is None:
            return "done"
        picks, slot = command["kind"] == "pick", command["depth"] and self.slot_at(command)
        if picks == (name in crane.loads) or (picks and len(crane.loads) == self.rack.shuttles):
            return "refused"
        if slot and (self.in_the_way_of(command) - {slot}) & self.full:
            return "refused"
        if slot and (slot in self.full) != picks:
            return "slot-empty" if picks else "slot-full"
        if slot:
            self.set_content(slot, not picks)
        (crane.loads.append if picks else crane.loads.remove)(name)
        return "done"

    def set_content(self, slot, is_full):
        (self.full.add if is_full else self.full.discard)(slot)
        self.known_full &= self.full

    def hearing_of(self, command, result):
        """What notes that the service has learnt of a full slot from this result."""
        fills = command["kind"] == "drop" and command["depth"] and result != "refused"
        untold = {self.slot_at(command)} if fills else set()

        def on_answer(status, reply):
            if status == 200:  # a repeat tells nothing new
                self.known_full |= untold & self.full
                untold.clear()

        return on_answer

    # The warehouse system, and the operators.

    def change(self, method, path, body, rng=None, *, seen=None, lifts=False, on_answer=None):
        """Send a change with a tag, with a key or with neither. `seen` is the tag's path."""
        guard = rng.choice(["tag", "tag", "key", "none"]) if rng else "tag"
        headers = self.network.key() if guard == "key" else {}
        if guard == "tag":
            headers["If-Match"] = self.network.get(path if seen is None else seen)["etag"]
        # A key only tells a repeat from the first copy. So that one must not be overtaken.
        lifts_by_key = lifts and guard == "key"
        is_delayed = bool(rng and rng.random() < 0.35 and not lifts_by_key)
        request = Request(method, path, body, headers, on_answer, lifts_by_key)
        return self.network.send(request, is_delayed=is_delayed)

    def protect(self, method, path, body, rng=None):
        def on_answer(status, reply):
            assert status == 200 or path.startswith("/orders"), (path, body, reply)
            if status == 200:
                self.protected.add(path)

        self.change(method, path, body, rng, on_answer=on_answer)

    def lift(self, method, path, body, rng=None):
        self.protected.discard(path)
        self.change(method, path, body, rng, lifts=True)

    def tell_content(self, slot, rng=None, address=None):
        address, is_full = address or self.address_of(slot), slot in self.full

        def on_answer(status, reply):
            if is_full:
                assert status == 200, reply
                self.known_full |= {slot} & self.full

        seen = "/slots?" + urlencode({key: own for key, own in address.items() if own})
        body = address | {"full": is_full}
        self.change("PUT", "/slots", body, rng, seen=seen, lifts=not is_full, on_answer=on_answer)

    def add_order(self, rng, is_careful=False):
        """Mostly one that fits what is in the slots now."""
        slot, other = rng.sample(self.slots, 2)
        fetches = (slot in self.full) == (rng.random() < 0.75)
        kind = rng.choice(["retrieval", "retrieval", "move"]) if fetches else "storage"
        order = {"type": kind, **self.address_of(slot, None if is_careful else rng)}
        if kind == "move":
            order |= {f"to_{key}": own for key, own in self.address_of(other, rng).items()}
        elif stations := [own for own in self.rack.stations if own.startswith("in") != fetches]:
            order["station"] = rng.choice(stations)
        if (queue := self.network.get()["queue"]) and rng.random() < 0.2:
            order["after"] = [rng.choice(queue)["id"]]
        headers = self.network.key() if rng.random() < 0.5 else {}
        request = Request("PUT", order_path(f"O/{next(self._names)}"), order, headers)
        self.network.send(request, is_delayed=rng.random() < 0.1)

    def book_off(self, name, rng=None):
        for crane in self.cranes:
            crane.loads = [own for own in crane.loads if own != name]
        path = order_path(name)
        self.change("PUT", f"{path}/outcome", {"state": "cancelled"}, rng, seen=path)

    def lock_out(self, crane, rng=None):
        self.protect("PUT", crane.path, {"state": "down", "by_operator": True}, rng)

    def place(self, crane, rng=None, **body):
        """An operator halts a crane, and says where it stands."""
        crane.command = None
        self.change("PUT", crane.path, body | {"column": crane.column, "by_operator": True}, rng)

    def free_columns(self, crane, of_way=True):
        """Those to which it can be brought without coming near the other, or its way."""
        others = [own for own in self.cranes if own is not crane]
        taken = [column for own in others for column in (own.way if of_way else [own.column])]
        if crane.side == "left":
            return 0, min(taken) - self.rack.safety_gap if taken else 61
        return max(taken) + self.rack.safety_gap, 61

    def put_right(self, rng, is_careful):
        """Remedy what the service shows, as an operator would."""
        aisle, manner = self.network.get(), None if is_careful else rng
        for crane in self.cranes:
            known = aisle["cranes"][crane.side]
            if aisle["stopped"] and aisle["stopped"]["code"] == "gap-broken":
                self.place(crane, manner, state="down")
            elif known["locked_out"]:
                self.lift("PUT", crane.path, {"state": "up", "by_operator": True}, manner)
            elif known["state"] == "down" or crane.is_broken:
                crane.recover(manner)
            if not crane.command:  # a load of which the service knows nothing is taken off
                crane.loads = [name for name in crane.loads if name in known["loads"]]
        if aisle["paused"]:
            self.lift("PATCH", "", {"paused": False}, manner)
        for name in (name for name, own in aisle["stations"].items() if not own["open"]):
            self.lift("PUT", f"/stations/{name}", {"open": True}, manner)
        for order in aisle["queue"]:
            self._mend(order, rng, manner)

    def _mend(self, order, rng, manner):
        name, code = order["id"], order["code"]
        if code == "paused" or (code in ("refused", "no-load") and rng.random() < 0.5):
            self.lift("PATCH", order_path(name), {"paused": False}, manner)
        elif code in ("slot-full", "target-full", "lane-blocked") and rng.random() < 0.6:
            prefix = "to_" * (order["type"] == "move" and code != "lane-blocked")
            address = {key: order[prefix + key] for key in ("column", "layer", "row", "depth")}
            for slot in sorted(self.in_the_way_of(address | {"kind": "drop"})):
                self.set_content(slot, False)
                self.tell_content(slot, manner)
            if code == "slot-full":
                self.lift("PATCH", order_path(name), {"slot_empty": True}, manner)
        elif code in TROUBLES:
            for crane in self.cranes:
                if (self.network.get(crane.path)["command"] or {}).get("order") == name:
                    self.lock_out(crane)
                    crane.command = None
            self.book_off(name, manner)

    # What must always hold.

    def keep_apart(self):
        if len(self.cranes) == 2:
            left, right = self.cranes
            if min(right.way) - max(left.way) < self.rack.safety_gap - TOLERANCE:
                raise Collision([(crane.column, crane.command) for crane in self.cranes])

    def compare(self):
        """The service holds the rail that the cranes need, and every protection that it owes."""
        aisle = self.network.get()
        for crane in self.cranes if len(self.cranes) == 2 and not aisle["stopped"] else ():
            low, high = aisle["cranes"][crane.side]["stretch"]
            beyond = max(crane.way) - high if crane.side == "left" else low - min(crane.way)
            if beyond > TOLERANCE:
                raise Collision("a crane is beyond its stretch", aisle["cranes"], crane.way)
        lifted = {""} if not aisle["paused"] else set()
        lifted |= {f"/cranes/{s}" for s, own in aisle["cranes"].items() if own["state"] == "up"}
        lifted |= {f"/stations/{n}" for n, own in aisle["stations"].items() if own["open"]}
        lifted |= {order_path(own["id"]) for own in aisle["queue"] if not own["paused"]}
        if lost := lifted & self.protected:
            raise LostProtection(lost)
        waiting = {own["id"] for own in aisle["queue"]}
        for order in aisle["queue"]:
            assert (order["why"] and order["code"]) or order["state"] == "under_way", order
            is_loaded = any(order["id"] in own["loads"] for own in aisle["cranes"].values())
            if order["state"] == "under_way" and not is_loaded:
                assert waiting.isdisjoint(order["after"]), order

    def read_events(self):
        """A reader sees each order end once. Gives all that it has read of this history."""
        after = self._events[-1]["number"] if self._events else 0
        self._events += self.network.get(f"/v1/events?after={after}&limit=10000")["events"]
        numbers = [event["number"] for event in self._events]
        ended = [own["order"] for own in self._events if own["kind"] in ENDINGS]
        assert (numbers, len(ended)) == (sorted(set(numbers)), len(set(ended)))
        return list(self._events)

    def read_on_after_a_restore(self, backed_up):
        """The reader is told if what it has last read is of another history."""
        last = self._events[-1:]
        after = last[0]["number"] if last else 0
        status, page = self.network.service.send("GET", f"/v1/events?after={after}")
        assert status == (410 if last and last[0] not in backed_up else 200), page
        self._events = list(backed_up)
