"""Whole shifts of a mock warehouse, over a network that delays, repeats and reorders requests."""

from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from helpers import LAYOUTS
from in_process import Application
from mock_cranes import Collision
from serving import Server
from warehouse import ForkCrash, rack_file, run_shift

from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.service import clock

EXCEPTIONS = {"slot-empty", "slot-full", "refused", "breakdown", "closed station", "pause"}
EXCEPTIONS |= {"cancel", "book off", "paused aisle"}


def test_across_kills_a_shift_is_safe_and_a_reader_sees_each_order_end_once(tmp_path):
    rack = rack_file("side", tmp_path)
    with Server(tmp_path, f"--aisle=1={rack}") as server:
        seen = run_shift(server, rack, seed=3, orders=16, kills=2)
    assert seen["kill"] == 2


def shift(folder, layout, seed, orders=12, **changes):
    rack = rack_file(layout, folder, **changes)
    # Each look at this clock takes as long, so that a seed gives one shift.
    ticks = count(1_800_000_000, 0.02)
    steady = SimpleNamespace(time=lambda: next(ticks), monotonic=lambda: 0)
    with (
        patch.object(clock, "time", steady),
        Application(folder, {"1": rack}, policy="nearest") as service,
    ):
        return run_shift(service, rack, seed, orders)


@pytest.mark.parametrize("seed", [10, 11])
def test_a_shift_with_every_exception_is_safe_with_keys_and_without(seed, tmp_path):
    seen = shift(tmp_path, "side", seed, orders=30)
    assert set(+seen) >= {*EXCEPTIONS, "lost reply", "late repeat", "delay"}


CASES = [(layout, {}) for layout in LAYOUTS]
CASES += [("middle", {"shuttles": 2}), ("cells", {"dwell": "home"})]


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_a_shift_is_safe_and_ends_on_every_layout(seed, tmp_path):
    layout, changes = CASES[seed]
    assert shift(tmp_path, layout, seed, **changes)["done"] > 5


def test_without_the_rule_of_the_stretches_the_mock_sees_a_collision(tmp_path, monkeypatch):
    for module in ("next_command", "rail"):
        monkeypatch.setattr(f"tssp_pymoo.live.protocols.{module}.room", lambda state, side: 1000)
    with pytest.raises(Collision):
        shift(tmp_path, "middle", seed=1, orders=25)


def test_if_a_late_position_is_taken_for_the_truth_the_mock_sees_it(tmp_path, monkeypatch):
    note_progress = Rail.note_progress

    def believe_it(rail, side, name, point, at, has_stopped):
        if point and side in rail.commands and rail.commands[side].id == name:
            return rail.locate(side, point, at, has_stopped or side in rail._state.down)
        return note_progress(rail, side, name, point, at, has_stopped)

    monkeypatch.setattr(Rail, "note_progress", believe_it)
    with pytest.raises(Collision):
        shift(tmp_path, "middle", seed=24, orders=16)


@pytest.mark.parametrize(
    ("undone", "seed"), [("note_content", 7), ("leave_load", 7), ("deprive", 6)]
)
def test_if_the_slots_are_forgotten_the_mock_sees_a_fork_crash(undone, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(stock, undone, lambda *_, **__: None)
    with pytest.raises(ForkCrash):
        shift(tmp_path, "ends", seed, orders=16)
