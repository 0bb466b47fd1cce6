"""What a run of IDBO costs beyond its evaluations, and what a finished study costs."""

import tempfile
import time
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.optimize import minimize
from reporting import publish, seconds

from tssp_pymoo import IDBO, TSSP, generate_instance, load_instance
from tssp_pymoo.operators import Swarm
from tssp_pymoo.studies import Study, run_study


class Timed(TSSP):
    spent = 0.0

    def evaluate(self, *arguments: Any, **options: Any) -> Any:
        began = time.perf_counter()
        found = super().evaluate(*arguments, **options)
        self.spent += time.perf_counter() - began
        return found


def levy(keys: np.ndarray, swarm: Swarm, rng: Generator) -> np.ndarray:
    u, v = rng.standard_normal((2, *keys.shape))
    best = swarm.best[: swarm.n_keys]
    return best + 0.5 * (0.6966 * u / np.abs(v) ** (1 / 1.5)) * (keys - best)


def run(problem: Timed, algorithm: IDBO, seed: int, **options: Any) -> tuple[float, float]:
    """The seconds of a run, and their ratio to those of its evaluations."""
    problem.spent = 0.0
    whole = seconds(minimize, problem, algorithm, seed=seed, **options)
    return whole, whole / problem.spent


rows: list[Any] = [("Orders", "Seconds", "`IDBO()`", "With the callback", "With an own operator")]
for instance in load_instance("C30"), generate_instance(150), load_instance("U600"):
    problem = Timed(instance)
    minimize(problem, IDBO(), ("n_gen", 3))  # loads the compiled code
    found = [
        [
            run(problem, IDBO(), seed),
            run(problem, IDBO(), seed, callback=lambda algorithm: algorithm.pop.get("F")),
            run(problem, IDBO(stealing=levy), seed),
        ]
        for seed in range(5)
    ]
    (whole, *_), ratios = np.median(found, axis=0).T
    rows.append((len(instance.orders), f"{whole:.2f}", *(f"{ratio:.2f}" for ratio in ratios)))

study = Study("finished", ["C30"], ["idbo", "dbo"], runs=10)
with tempfile.TemporaryDirectory() as folder:
    one = run_study(study, folder).values("C30", "idbo", "seconds").mean()
    again = np.median([seconds(run_study, study, folder) for _ in range(5)])
last = "A finished study of 20 runs", f"{again:.2f}", f"{again / one:.1f}"
publish("engine", rows, [("Again", "Seconds", "In runs of `IDBO()`"), last])
