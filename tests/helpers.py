"""Instances and schedules that several test files use."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tssp_pymoo import TSSP, InputError, Instance, Order, Rack, generate_instance, load_instance
from tssp_pymoo.solver.planning.changes import Events, after_events, shift_at

ROOT = Path(__file__).parents[1]
AISLES = ROOT / "problems/aisles"
LAYOUTS = "ends", "floors", "side", "middle", "cells", "single"
DATA = Path(__file__).with_name("data")
# For a browser: whether each element's letters do.
READ_RIGHTWARDS_ON_ONE_LINE = """slots => slots.map(slot => {
    const boxes = [...slot.textContent].map((_, at) => {
        const letter = new Range();
        letter.setStart(slot.firstChild, at), letter.setEnd(slot.firstChild, at + 1);
        return letter.getBoundingClientRect();
    });
    return boxes.slice(1).every((box, at) => box.top == boxes[0].top && box.x > boxes[at].x);
})"""
# What the exact model covers, and all that a list can have.
PAIRED = (
    "station_share",
    "release_share",
    "due_share",
    "link_share",
    "priorities",
    "rows",
    "crane",
)
FIELDS = (*PAIRED, "move_share", "stations", "shuttles")

# Left takes 5 + 10 + 5 + 30 + 5 + 40 + 5 = 100 s and right 36 + 5 + 36 + 5 = 82 s. Their reaches
# of 40 and 36 exceed the rail's 61, so left waits until 82 − 61 = 21 s and ends at 121 s.
# The pallet is open 121 − 82 = 39 s and one load is gathered: 121 + 39 + 0.2 × 61 = 172.2.
EXAMPLE = Instance(
    [
        Order("S1", "storage", 10, 3),
        Order("R1", "retrieval", 40, 1, "P"),
        Order("R2", "retrieval", 25, 5, "P"),
    ]
)
EXAMPLE_GENOME = [0.1, 0.2, 0.3, 0, 0, 1]


def example_schedule():
    return TSSP(EXAMPLE).schedule(EXAMPLE_GENOME)


def random_rack(rng):
    columns, layers = int(rng.integers(4, 70)), int(rng.integers(1, 15))

    def sometimes(value, otherwise):
        return value if rng.random() < 0.5 else otherwise

    return Rack(
        columns=columns,
        layers=layers,
        left_io=(sometimes(rng.uniform(-4, 2), 0), int(rng.integers(1, layers + 1))),
        right_io=(columns + sometimes(rng.uniform(0, 4), 1), int(rng.integers(1, layers + 1))),
        horizontal_speed=sometimes(rng.uniform(0.3, 4), 1),
        vertical_speed=sometimes(rng.uniform(0.2, 2), 0.4),
        horizontal_acceleration=sometimes(rng.uniform(0.1, 2), None),
        vertical_acceleration=sometimes(rng.uniform(0.1, 2), None),
        handling_time=sometimes(rng.uniform(0, 9), sometimes(0, 5)),
        safety_gap=sometimes(rng.uniform(0, columns / 3), 0),
    )


def random_instance(rng, most=25, least=1, fields=None):
    """Half are the paper's problem. The others have each of `fields`, or of all, by chance."""
    rack, shares = random_rack(rng), {}
    fields = fields or [name for name in FIELDS if rng.random() < 0.7] * (rng.random() < 0.5)
    if "shuttles" in fields:
        rack = replace(rack, shuttles=int(rng.integers(2, 4)))
    if "stations" in fields:
        middle = (rng.uniform(1, rack.columns), rng.uniform(0, rack.layers))
        upper = (rack.left_io[0], rack.layers + 1)
        rack = replace(rack, stations={"middle": middle, "upper": upper, "end": rack.right_io})
    for name in fields:
        if name.endswith("share"):
            shares[name] = rng.choice([0.2, 0.5, 1])
        elif name in ("priorities", "rows"):
            shares[name] = int(rng.integers(2, 5))
    instance = generate_instance(
        int(rng.integers(least, most + 1)),
        retrieval_share=rng.choice([0, 0.3, 0.5, 0.5, 0.7, 0.7, 1]),
        pallets=int(rng.integers(0, 4)),
        rack=rack,
        seed=int(rng.integers(2**31)),
        **shares,
    )
    orders = [instance.orders[i] for i in rng.permutation(len(instance.orders))]
    for index, order in enumerate(orders):
        if "crane" in fields and rng.random() < 0.3:
            orders[index] = replace(order, crane=str(rng.choice(instance.hauls[order.id].sides)))
        if order.due is not None and rng.random() < 0.5:
            orders[index] = replace(orders[index], due=order.due * rng.random())
    return Instance(orders, rack)


def random_aisle(rng, most=25, least=1, dwell=None):
    """A task list on a rack that may have one crane, queues, deep lanes or uneven layers."""
    dwell = dwell or ("stay" if rng.random() < 0.8 else "home")
    cranes, has_queues, has_lanes = 1 + (rng.random() < 0.8), *(rng.random(2) < 0.5)
    while True:  # until the queues and lanes do not contradict the links
        fields = [name for name in FIELDS if rng.random() < 0.5]
        plain = random_instance(rng, most, least, [*fields, "rows"])
        orders, names = plain.orders, plain.rack.station_names
        queues = [name for name in names if has_queues and rng.random() < 0.8]
        behind = {"1": "2", "2": "3"} if rng.random() < 0.3 else {"1": "2"}
        rack = replace(plain.rack, dwell=dwell, cranes=cranes, queues=queues)
        if cranes == 1:
            orders = [replace(order, crane=None) for order in orders]
        if has_lanes:
            rack, orders = replace(rack, behind=behind), _in_lanes(rng, orders)
        with contextlib.suppress(InputError):
            return sometimes_begun(Instance(orders, sometimes_uneven(rack)))


def sometimes_begun(instance):
    """A third of all lists get slower orders, and their cranes start anywhere if they stay."""
    rack, rng = instance.rack, np.random.default_rng([instance.rack.columns, len(instance.orders)])
    if rng.random() < 2 / 3:
        return instance
    orders = [replace(o, extra_time=float(rng.choice([0, 0, 4.5, 60]))) for o in instance.orders]
    left, right = rack.left_io[0] + np.sort(rng.uniform(0, rack.span, 2))
    starts = {"left": (left, rack.layers), "right": (right + rack.safety_gap, 1)}
    starts = {side: starts[side] for side in rack.sides if rack.stays}
    return Instance(orders, replace(rack, starts=starts))


def sometimes_uneven(rack):
    """Half of all racks get uneven layers, slower deep slots and another time at stations."""
    rng = np.random.default_rng([rack.columns, rack.layers])
    if rng.random() < 0.5:
        return rack
    heights, (depth, station) = rng.uniform(0.3, 2.5, rack.layers), rng.choice([0, 2.5, 11], 2)
    return replace(rack, relative_heights=list(heights), depth_time=depth, station_time=station)


def _in_lanes(rng, orders):
    """Some orders get the column and layer of an earlier one, in any row."""
    moved = []
    for order in orders:
        if moved and rng.random() < 0.4:
            other = moved[rng.integers(len(moved))]
            slot = {"column": other.column, "layer": other.layer, "row": str(rng.integers(1, 4))}
            with contextlib.suppress(InputError):
                order = replace(order, **slot, depth=1 + (len(moved) % 3 == 2))
        moved.append(order)
    return moved


def aisle_schedule(seed, most=25, least=1, dwell=None):
    rng = np.random.default_rng([seed, 17])
    problem = TSSP(random_aisle(rng, most, least, dwell), **random_weights(rng))
    return problem.schedule(rng.random(problem.n_var))


def layout(name, kind="list"):
    return load_instance(AISLES / f"{name}-{kind}.csv", AISLES / f"{name}.toml")


def random_weights(rng):
    weights = {
        "alpha": rng.choice([0, 1, 1, 4.5]),
        "beta": rng.choice([0, 0.2, 0.2, 3]),
        "gathering": str(rng.choice(["minority", "minority", "printed"])),
        "gamma": rng.choice([0, 1, 1, 2.5]),
        "delta": rng.choice([0, 1, 1, 0.3]),
    }
    return weights | {"epsilon": {0: 1, 2.5: 0.1}.get(weights["gamma"], 0)}


def random_schedule(seed, most=25, least=1, fields=None):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng, most, least, fields), **random_weights(rng))
    return problem.schedule(rng.random(problem.n_var))


def served(schedule):
    """By crane and trip: the id at each stop."""
    cranes = schedule.cranes.values()
    return [[[stop.order for stop in trip.stops] for trip in trips] for trips in cranes]


def without_holds(path):
    """They follow from the trips, and older files state fewer or none."""
    return json.loads(path.read_bytes(), object_hook=lambda t: {k: t[k] for k in t if k != "holds"})


def kept_in(new, old):
    """What a new document has under an old one's keys, at any depth."""
    if type(old) is list and type(new) is list and len(old) == len(new):
        return [kept_in(*pair) for pair in zip(new, old, strict=True)]
    return {key: kept_in(new[key], own) for key, own in old.items()} if type(old) is dict else new


def with_mean_wait(document, schedule):
    """With the keys that a schedule file gains if it is older than that term."""
    orders = schedule.instance.orders
    waits = [schedule.services[order.id].done - order.release for order in orders]
    objective = document["objective"] | {"mean_wait": pytest.approx(np.mean(waits))}
    return document | {"objective": objective, "weights": document["weights"] | {"epsilon": 0}}


def in_format_3(document):
    """With the keys that an older schedule file gains when it is saved again."""
    rack = document["rack"] | {"cranes": 2, "dwell": "home", "queues": [], "behind": {}}
    return document | {"format": 3, "rack": rack}


def left_at(plan, at):
    """The problem that is left of a plan at this time."""
    return after_events(plan, shift_at(plan, Events(at), (), {}), [], Events(at), {})
