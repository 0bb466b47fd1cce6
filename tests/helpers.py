"""Instances and schedules that several test files use."""

from pathlib import Path

import numpy as np

from tssp_pymoo import TSSP, Instance, Order, Rack, generate_instance

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).with_name("data")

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


def random_instance(rng, most=25, least=1):
    instance = generate_instance(
        int(rng.integers(least, most + 1)),
        retrieval_share=rng.choice([0, 0.3, 0.5, 0.5, 0.7, 0.7, 1]),
        pallets=int(rng.integers(0, 4)),
        rack=random_rack(rng),
        seed=int(rng.integers(2**31)),
    )
    return Instance(
        [instance.orders[i] for i in rng.permutation(len(instance.orders))], instance.rack
    )


def random_weights(rng):
    return {
        "alpha": rng.choice([0, 1, 1, 4.5]),
        "beta": rng.choice([0, 0.2, 0.2, 3]),
        "gathering": str(rng.choice(["minority", "minority", "printed"])),
    }


def random_schedule(seed, most=25, least=1):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_instance(rng, most, least), **random_weights(rng))
    return problem.schedule(rng.random(problem.n_var))
