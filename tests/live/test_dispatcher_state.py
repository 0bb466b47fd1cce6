"""Saving and loading a dispatcher."""

import json

import numpy as np
import pytest
from control import served, work_off
from helpers import DATA, kept_in, random_aisle, random_instance

from tssp_pymoo import Dispatcher, InputError, InputWarning, Order


@pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")  # of a cancel's followers
@pytest.mark.parametrize("seed", range(25))
def test_one_that_restarts_after_every_event_does_the_same_and_loses_no_order(seed, tmp_path):
    rng = np.random.default_rng(seed)
    instance, path = (
        (random_aisle if seed % 3 else random_instance)(rng, 10, 5),
        tmp_path / "s.json",
    )
    sides = instance.rack.sides
    options = {
        "policy": "priority" if seed % 4 else "rolling",
        "any_slot_order": True,
        "seed": seed,
    }
    pair = [Dispatcher(instance.rack, **options) for _ in range(2)]

    def both(name, *arguments):
        answers = [getattr(dispatcher, name)(*arguments) for dispatcher in pair]
        assert answers[0] == answers[1]
        assert pair[0].under_way == pair[1].under_way
        pair[1].save(path)
        pair[1] = Dispatcher.load(path)
        return answers[0]

    both("add", instance.orders, 0)
    now, down, gone = 0.0, set(), []
    for _ in range(25):
        now, side, draw = (
            now + rng.choice([0, 5, 60]),
            sides[rng.integers(2) % len(sides)],
            rng.random(),
        )
        if draw < 0.15:
            both("repaired" if side in down else "down", side, now)
            down ^= {side}
        elif draw < 0.2 and pair[0].waiting and not instance.rack.behind:
            gone.append(pair[0].waiting[-1].id)
            both("cancel", gone[-1], now)
        elif trip := pair[0].under_way.get(side):
            both("done", trip.id, now)
            gone += trip.orders
        elif side not in down:
            both("next_trip", side, now)
            both("ask_again", side)
            both("make_way", side)
    for side in down:
        both("repaired", side, now)
    gone += served(pair[1].under_way.values())
    assert sorted(gone + served(work_off(pair[1], now, sides))) == sorted(instance.by_id)


STORED = DATA / "format-1/dispatcher.json"


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_state_opens_whole_and_goes_on(version, tmp_path):
    dispatcher = Dispatcher.load(stored := DATA / f"format-{version}/dispatcher.json")
    dispatcher.save(tmp_path / "again.json")
    old, new = (json.loads(path.read_bytes()) for path in (stored, tmp_path / "again.json"))
    assert kept_in(new, old) == old | {"dispatcher_format": 5}
    assert [*new][: len(old)] == [*old]
    assert version == 1 or all(old[key] for key in ("stands", "making_way", "fronts"))
    waiting = sorted(order.id for order in dispatcher.waiting)
    for side in old["down"]:
        dispatcher.repaired(side, 1000)
    assert sorted(served(work_off(dispatcher, 1000))) == waiting != []


def in_format_5(old):
    strayed = {side: [column, column] for side, column in old["strayed"].items()}
    kept = {key: value for key, value in old.items() if key != "displaced"}
    return kept | {"dispatcher_format": 5, "strayed": strayed}


def test_a_stored_state_of_format_3_opens_whole_and_its_slots_become_known(tmp_path):
    dispatcher = Dispatcher.load(stored := DATA / "format-3/dispatcher.json")
    dispatcher.save(tmp_path / "again.json")
    old, new = (json.loads(path.read_bytes()) for path in (stored, tmp_path / "again.json"))
    *new["fronts"], found_full = new["fronts"]
    assert (kept_in(new, in_format_5(old)), [*new][: len(old)]) == (in_format_5(old), [*old])
    assert (found_full["column"], found_full["is_full"]) == (8, True)
    assert all(old[key] for key in ("paused", "failed", "closed", "loaded", "strayed"))
    assert [vars(dispatcher.next_command("right", old["now"]))] == old["commands"]


def test_an_older_state_learns_its_slots_from_the_orders_that_it_remembers(tmp_path):
    document = json.loads((DATA / "format-3/dispatcher.json").read_bytes())
    document["ended"][0]["order"] |= {"type": "storage", "column": 40, "row": None}
    (path := tmp_path / "state.json").write_text(json.dumps(document))
    dispatcher = Dispatcher.load(path)
    with pytest.warns(InputWarning, match=r"S waits until an order empties \(40, 2\)"):
        dispatcher.add(Order("S", "storage", 40, 2), document["now"])


def test_a_stored_state_of_format_4_opens_whole(tmp_path):
    dispatcher = Dispatcher.load(stored := DATA / "format-4/dispatcher.json")
    dispatcher.save(tmp_path / "again.json")
    document = json.loads(stored.read_bytes())
    new = json.loads((tmp_path / "again.json").read_bytes())
    assert kept_in(new, in_format_5(document)) == in_format_5(document)
    trusted = [own["id"] for own in new["commands"] if own["crane"] not in document["displaced"]]
    assert [*new["ways"]] == trusted
    assert all(document[key] for key in ("displaced", "down_since", "paused_at", "loadless"))
    codes = {status.id: status.code for status in dispatcher.queue}
    assert (codes["R"], codes["T"], dispatcher.paused) == ("no-load", "target-full", True)


def test_two_slots_of_an_older_state_whose_rows_differ_by_spaces_are_one_that_is_full(tmp_path):
    document = json.loads((DATA / "format-4/dispatcher.json").read_bytes())
    slot = {"column": 33, "layer": 9, "depth": 1, "passed": []}
    document["fronts"] += [
        slot | {"row": "1 ", "is_full": True},
        slot | {"row": "1", "is_full": False},
    ]
    (path := tmp_path / "state.json").write_text(json.dumps(document))
    with pytest.warns(InputWarning, match=r"waits until an order empties \(33, 9, row 1\)"):
        Dispatcher.load(path).add(Order("NEW", "storage", 33, 9, row="1"), document["now"])


def test_a_stored_state_of_format_5_opens_whole(tmp_path):
    dispatcher = Dispatcher.load(stored := DATA / "format-5/dispatcher.json")
    dispatcher.save(tmp_path / "again.json")
    document = json.loads(stored.read_bytes())
    assert json.loads((tmp_path / "again.json").read_bytes()) == document
    keys = "homing", "ways", "strayed", "unlocated", "locked_out", "down_because", "stopped_at"
    assert all(document[key] not in (None, {}, []) for key in keys)
    assert any("withdrawn" in own for own in document["outcomes"])
    assert any("clipped" in own for own in document["histories"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dispatcher_format": 6}, "format 6 is newer"),
        ({"dispatcher_format": 2}, "the key 'fronts' is missing"),
        ({"stands": {"left": {"column": 3}}}, "stands: the key 'layer' is missing"),
        (
            {"making_way": {"right": 3}, "under_way": {"left": None, "right": None}},
            "making_way: the right crane makes way, but the other has no",
        ),
        ({"fronts": [{"row": "2"}]}, r"fronts\[0\]: the key 'column' is missing"),
        ({"strayed": {"left": 3}}, "strayed is only for commands, but is {'left': \\[3, 3\\]}"),
        ({"later": 1}, "unknown key 'later'"),
        ({"now": "noon"}, "now must be a number, not 'noon'"),
        ({"down": ["up"]}, r"down\[0\]: a crane must be one of"),
        ({"finished": [], "orders": []}, "under_way: left: a trip serves .* not among the orders"),
        ({"pallets": {"P": [1, 2]}}, r"pallet P: expected \[first, last, left, right\]"),
        ({"settings": {"policy": "rolling"}}, "settings: the key 'seed' is missing"),
    ],
)
def test_a_damaged_state_is_refused(change, message, tmp_path):
    (path := tmp_path / "state.json").write_text(
        json.dumps(json.loads(STORED.read_bytes()) | change)
    )
    with pytest.raises(InputError, match=f"state.json: {message}"):
        Dispatcher.load(path)
