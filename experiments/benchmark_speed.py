"""IDBO against pymoo's GA, its growth with the list, and the decoder against plain Python."""

import runpy
from pathlib import Path

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from reporting import publish, seconds

from tssp_pymoo import IDBO, TSSP, Batch, load_instance

plain_total = runpy.run_path(str(Path(__file__).parents[1] / "tests/plain_decoder.py"))[
    "plain_total"
]
c30, u60, u600 = (TSSP(load_instance(name)) for name in ("C30", "U60", "U600"))


def energy(batch: Batch) -> np.ndarray:
    lifted = np.diff(batch.stops.layer).clip(0) * (1 + batch.stops.aboard[..., :-1])
    return (np.abs(np.diff(batch.stops.column)) + lifted).sum(axis=(1, 2))


def row(label: str, first: float, second: float) -> tuple[str, ...]:
    return label, f"{first:.2f} s", f"{second:.2f} s", f"{first / second:.2f}"


dearer = TSSP(c30.instance, terms={"energy": energy})
genomes = np.random.default_rng(0).random((2000, c30.n_var))
rows = genomes.tolist()
for problem in (c30, dearer):
    minimize(problem, IDBO(), ("n_gen", 3))  # loads the compiled code

# Interleaved, so that a slow spell of the machine falls on all alike.
idbo, ga, long_idbo, long_ga, larger, own, batch, plain = np.median(
    [
        [
            seconds(minimize, c30, IDBO(), seed=seed),
            seconds(minimize, c30, GA(pop_size=80), ("n_gen", 300), seed=seed),
            seconds(minimize, u600, IDBO(), seed=seed),
            seconds(minimize, u600, GA(pop_size=80), ("n_gen", 300), seed=seed),
            seconds(minimize, u60, IDBO(), seed=seed),
            seconds(minimize, dearer, IDBO(), seed=seed),
            seconds(c30.evaluate, genomes) / len(rows) * 1e6,
            seconds(lambda: [plain_total(c30.instance, row) for row in rows]) / len(rows) * 1e6,
        ]
        for seed in range(5)
    ],
    axis=0,
)
publish(
    "speed",
    [
        ("Comparison", "First", "Second", "Ratio"),
        row("`IDBO()` to `GA(pop_size=80)`, C30", idbo, ga),
        row("The same on U600", long_idbo, long_ga),
        row("`IDBO()` on U60 to C30", larger, idbo),
        row("With an energy term to without", own, idbo),
        (
            "Plain Python to batch decoding",
            f"{plain:.0f} µs",
            f"{batch:.2f} µs",
            f"{plain / batch:.0f}",
        ),
    ],
)
