"""Whole shifts with careless clients, a bad network, and a service that dies or is restored.

For a long trial, run `python tests/service/shifts.py 2000`.
"""

import logging
import random
import sys
from dataclasses import replace
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from network import Request
from serving import order_path
from warehouse import BACK, FRONT, Warehouse

from tssp_pymoo.files.racks import load_rack

LAYOUTS = sorted((Path(__file__).parents[2] / "problems/aisles").glob("*.toml"))
VARIANTS = {}, {"shuttles": 2}, {"dwell": "home"}, {"behind": {"1": "2"}}
RACKS = [replace(load_rack(path), **changes) for path in LAYOUTS for changes in VARIANTS]
RNG = st.randoms(use_true_random=True)
LONGEST_RECOVERY = 400  # rounds


class Shift(RuleBasedStateMachine):
    """Each rule is one thing that happens. The cranes work on between them."""

    warehouse = None

    @initialize(rng=RNG)
    def begin(self, rng):
        self.warehouse = Warehouse(rng.choice(RACKS), rng)
        self.network, self.cranes = self.warehouse.network, self.warehouse.cranes
        self.backups = []
        self.back_up()
        for _ in range(4):
            self.warehouse.add_order(rng)

    @rule(rng=RNG)
    def work(self, rng):
        """The cranes take a few steps, while old requests arrive."""
        for _ in range(rng.randint(1, 8)):
            rng.choice(self.cranes).act(rng)
            self.warehouse.keep_apart()
            if rng.random() < 0.3:
                self.network.deliver_one(rng)

    @rule(rng=RNG)
    def order(self, rng):
        self.warehouse.add_order(rng)
        self.work(rng)

    @rule(rng=RNG)
    def old_requests_arrive(self, rng):
        for _ in range(4):
            rng.choice([self.network.deliver_one, self.network.repeat_one])(rng)
            self.nothing_is_unsafe()
        self.put_right(rng)

    @rule(rng=RNG)
    def put_right(self, rng):
        self.warehouse.put_right(rng, is_careful=rng.random() < 0.5)
        self.work(rng)

    @rule(rng=RNG)
    def a_crane_fails(self, rng):
        crane = self.a_busy_crane(rng)
        if crane.command and rng.random() < 0.2:
            crane.end("refused", rng)
        else:
            crane.break_down(rng)
            rng.choice([crane.recover, crane.restart, crane.restart, self.work])(rng)
            crane.act(rng)
            self.network.deliver_one(rng)
        self.work(rng)

    @rule(rng=RNG)
    def a_crane_overruns(self, rng):
        """The other one halts if it is on its way there, once the service has told it so."""
        crane = self.a_busy_crane(rng)
        low, high = self.warehouse.free_columns(crane, of_way=False)
        column = crane.way[-1] + rng.uniform(0, 30) * (1 if crane.side == "left" else -1)
        crane.column = min(max(column, low), high)
        crane.break_down(rng, is_prompt=True)
        if self.network.get()["stopped"]:
            for own in self.cranes:
                own.command = None
        self.nothing_is_unsafe()
        self.put_right(rng)

    @rule(rng=RNG)
    def a_controller_restarts(self, rng):
        rng.choice(self.cranes).restart(rng)
        self.work(rng)

    @rule(rng=RNG)
    def people_move_a_crane(self, rng):
        """They set it down first. If they leave its stretch, they say so at once."""
        warehouse, crane = self.warehouse, rng.choice(self.cranes)
        warehouse.lock_out(crane)
        crane.command, held = None, self.network.get(crane.path)["stretch"]
        low, high = warehouse.free_columns(crane)
        if max(low, held[0]) < min(high, held[1]):
            crane.column = rng.uniform(max(low, held[0]), min(high, held[1]))
            warehouse.place(crane, rng)
        else:
            crane.column = rng.uniform(low, high)
            warehouse.place(crane)
        if rng.random() < 0.3:
            crane.recover(rng)  # which is not for its controller to say
        self.work(rng)

    @rule(rng=RNG)
    def people_fill_or_empty_a_slot(self, rng):
        """Often one that a crane is sent to or past, which may then break down there."""
        warehouse, crane = self.warehouse, self.a_busy_crane(rng)
        is_at_a_slot = crane.command and crane.command["depth"]
        in_the_way = sorted(warehouse.in_the_way_of(crane.command)) if is_at_a_slot else []
        slot = rng.choice(in_the_way or warehouse.slots)
        if in_the_way:
            crane.act()
            crane.break_down(rng)
        for is_full in rng.choice([[True], [False], [False, True]]):
            warehouse.set_content(slot, is_full)
            warehouse.tell_content(slot, rng)
        if in_the_way:
            crane.recover(rng)
        self.work(rng)

    @rule(rng=RNG)
    def something_is_held_up(self, rng):
        choices = [
            ("PATCH", "", "paused", True),
            ("PUT", f"/stations/{rng.choice(self.warehouse.rack.station_names)}", "open", False),
        ]
        if queue := self.network.get()["queue"]:
            choices.append(("PATCH", order_path(rng.choice(queue)["id"]), "paused", True))
        method, path, key, holds = rng.choice(choices)
        if rng.random() < 0.5:
            self.warehouse.lift(method, path, {key: not holds}, rng)
        self.warehouse.protect(method, path, {key: holds}, rng)
        self.work(rng)

    @rule(rng=RNG)
    def an_order_changes(self, rng):
        if queue := self.network.get()["queue"]:
            order, address = rng.choice(queue), rng.choice(self.warehouse.slots)
            prefix, address = "to_" * (order["type"] == "move"), self.warehouse.address_of(address)
            changes = [
                ("DELETE", None),
                ("PATCH", {"crane": rng.choice([None, "left"]), "priority": rng.randint(1, 9)}),
                ("PATCH", {prefix + key: value for key, value in address.items()}),
            ]
            method, body = rng.choice(changes)
            self.warehouse.change(method, order_path(order["id"]), body, rng)
        self.work(rng)

    @rule(rng=RNG)
    def the_service_is_killed(self, rng):
        before = self.what_was_answered()
        self.back_up()
        self.network.restore(self.backups[-1][0])
        assert self.what_was_answered() == before
        self.work(rng)

    @rule(rng=RNG)
    def an_older_copy_is_restored(self, rng):
        backup, events = rng.choice(self.backups)
        self.warehouse.read_events()
        self.network.restore(backup)
        self.warehouse.known_full, self.warehouse.protected = set(), set()
        for _ in range(3):  # so that the new history has events of its own
            self.network.repeat_one(rng)
        self.warehouse.read_on_after_a_restore(events)
        self.work(rng)

    def a_busy_crane(self, rng):
        """One that is on its way to a slot, if a little help gets one there. Else any."""
        for turn in range(12):
            if busy := [own for own in self.cranes if own.command and own.command["depth"]]:
                return rng.choice(busy)
            if turn % 4 == 0:
                self.warehouse.put_right(rng, is_careful=True)
                self.warehouse.add_order(rng, is_careful=True)
            for crane in self.cranes:
                crane.act()
                self.warehouse.keep_apart()
        return rng.choice(self.cranes)

    def back_up(self):
        self.backups.append((self.network.back_up(), self.warehouse.read_events()))

    def what_was_answered(self):
        aisle, keys = self.network.get(), ("state", "stretch", "command", "loads", "locked_out")
        return (
            [[crane[key] for key in keys] for crane in aisle["cranes"].values()],
            [order | dict.fromkeys(["why", "code", "etag"]) for order in aisle["queue"]],
            [station["open"] for station in aisle["stations"].values()],
            aisle["paused"],
        )

    @invariant()
    def nothing_is_unsafe(self):
        self.warehouse.keep_apart()
        self.warehouse.compare()

    def teardown(self):
        try:
            if self.warehouse and sys.exception() is None:
                self.honest_reports_get_the_work_going()
        finally:
            self.close()

    def close(self):
        if self.warehouse:
            self.network.service.close()

    def honest_reports_get_the_work_going(self):
        """All open orders end, and so does a new one, for which a crane must move."""
        warehouse, rng = self.warehouse, random.Random(0)
        self.network.delayed.clear()
        stations = [name for name in warehouse.rack.stations if name.startswith("in")]
        last = {"type": "storage", "column": 30, "layer": 12, "row": "9"}
        last |= {"station": stations[0]} if stations else {}
        warehouse.set_content((30, 12, BACK if warehouse.rack.behind else FRONT), False)
        for is_last in (False, True):
            if is_last:
                for crane in self.cranes:  # those of orders that a restore has lost
                    crane.command, crane.loads = None, []
                assert self.network.send(Request("PUT", "/orders/LAST", last))[0] == 201
            for _ in range(LONGEST_RECOVERY):
                if not self.network.get()["queue"]:
                    break
                warehouse.put_right(rng, is_careful=True)
                for crane in self.cranes * 3:
                    crane.act()
                    warehouse.keep_apart()
            assert not (aisle := self.network.get())["queue"], ("the work is stuck", aisle)
        assert self.network.get("/orders/LAST")["state"] == "done"
        warehouse.read_events()


def run_shifts(count, first_seed=1, machine=Shift):
    """A failure is not shrunk, which would take minutes."""
    options = settings(
        max_examples=count,
        stateful_step_count=40,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(first_seed)(lambda: machine()), settings=options)


if __name__ == "__main__":
    logging.disable()
    run_shifts(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1)
