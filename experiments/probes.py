"""Small measurements that explain results: Eq. 35, IDBO off the TSSP, and why WOA is weak."""

from typing import Any

import numpy as np
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from reporting import markdown, put

from tssp_pymoo import IDBO, TSSP, load_instance
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.operators import RankVelocityRevision
from tssp_pymoo.problems.encodings import tours_of

SEEDS = range(5)


def stretches(ties_count: bool) -> list[str]:
    stretched, at_limit = [], []

    def watched(
        keys: np.ndarray, trials: np.ndarray, rolling: np.ndarray, *rest: Any
    ) -> np.ndarray:
        revised = RankVelocityRevision(ties_count)(keys, trials, rolling, *rest)
        stretched.append((revised != keys + (trials - keys))[~rolling].any(axis=1).mean())
        at_limit.append(np.isin(keys, (0, 1)).mean())
        return revised

    for seed in SEEDS:
        minimize(TSSP(load_instance("C30")), IDBO(velocity_revision=watched), seed=seed)
    return [f"{100 * np.mean(stretched):.3f} %", f"{100 * np.mean(at_limit):.0f} %"]


rows = [["Parting equal keys", "Steps stretched", "Keys at 0 or 1"]]
rows += [["is a crossing", *stretches(True)], ["is none (strict)", *stretches(False)]]
put("claims.md", "stretch", markdown(rows))

centre = np.random.default_rng(0).uniform(-80, 80, 30)
sphere = FunctionalProblem(30, lambda x: (x - centre) @ (x - centre), xl=-100, xu=100)
means = [np.mean([minimize(sphere, IDBO(s=s), seed=n).F for n in SEEDS]) for s in (2, 0.5)]
put(
    "algorithms.md",
    "sphere",
    f"  `IDBO()` ends at {means[0]:.3g}, and `IDBO(s=0.5)` at {means[1]:.2g}.",
)

rows = [["Trials of", "Share that repeat an earlier schedule"]]
for name in ("woa", "gwo", "random"):
    repeats = []
    for seed in SEEDS:
        problem, batches = TSSP(load_instance("C30")), list[np.ndarray]()
        problem.callback = lambda genomes, _, batches=batches: batches.append(genomes.copy())
        minimize(problem, get_algorithm(name), seed=seed)
        tours = tours_of(*problem.read_all(np.vstack(batches)))
        repeats.append(1 - len(np.unique(tours, axis=0)) / len(tours))
    rows.append([f"`{name}`", f"{100 * np.mean(repeats):.0f} %"])
put("claims.md", "whales", markdown(rows))
