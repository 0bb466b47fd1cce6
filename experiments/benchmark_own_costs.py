"""The local search with a term of the user's, beside the plain problem and `idbo-moves`."""

import numpy as np
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination
from reporting import publish, seconds

from tssp_pymoo import TSSP, Batch, load_instance
from tssp_pymoo.algorithms import get_algorithm


def energy(batch: Batch) -> np.ndarray:
    stops = batch.stops
    lifted = np.diff(stops.layer).clip(0) * stops.aboard[..., :-1]
    return (np.abs(np.diff(stops.column)) + 3 * lifted).sum(axis=(1, 2))


def in_a_second(problem: TSSP, name: str, seeds: int) -> tuple[float, float]:
    """The mean total, and the evaluations a second."""
    minimize(problem, get_algorithm(name), ("n_eval", 1000), seed=0)  # loads the compiled code
    runs = [
        minimize(problem, get_algorithm(name), TimeBasedTermination(1), seed=seed)
        for seed in range(seeds)
    ]
    rate = sum(run.algorithm.evaluator.n_eval for run in runs) / sum(run.exec_time for run in runs)
    return float(np.mean([run.F[0] for run in runs])), rate


def most_a_second(problem: TSSP) -> float:
    """The rate of decoding and the term alone, in batches as large as the search's largest."""
    genomes = np.random.default_rng(0).random((256, problem.n_var))
    return len(genomes) / float(np.median([seconds(problem.evaluate, genomes) for _ in range(99)]))


rows = [["List", "`ls`", "`idbo-moves`", "Evaluations a second of `ls`"]]
rows[0] += ["Of `evaluate` alone", "Without the term", "Ratio"]
for name in ("C30", "D30-3", "P30-1", "U40", "U60"):
    instance = load_instance(name)
    problem = TSSP(instance, terms={"energy": energy})
    (own, rate), (rival, _) = (in_a_second(problem, own, 5) for own in ("ls", "idbo-moves"))
    _, plain = in_a_second(TSSP(instance), "ls", 2)
    rates = (f"{round(value, -3):,.0f}" for value in (rate, most_a_second(problem), plain))
    rows.append([name, f"{own:.1f}", f"{rival:.1f}", *rates, f"{rate / plain:.2f}"])
publish("own costs", rows)
