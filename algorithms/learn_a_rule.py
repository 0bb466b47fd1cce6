"""Evolve the weights of a dispatching rule with IDBO, and try it on streams that it has not met."""

import numpy as np
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from tssp_pymoo import IDBO, DispatchEnv, Instance, generate_instance, simulate

NAMES = "storage", "waited", "drive", "carry", "own_half", "overlap", "chosen"
COLUMNS = [DispatchEnv.FEATURES.index(name) for name in NAMES]


def stream(seed: int) -> Instance:
    return generate_instance(50, pallets=0, arrival_rate=150, seed=seed)


def mean_wait(weights: np.ndarray, seeds: range) -> float:
    def agent(observation: np.ndarray, mask: np.ndarray) -> int:
        scores = np.append(observation[:, COLUMNS] @ weights[:-1], weights[-1])  # last: no more
        return int(np.where(mask, scores, -np.inf).argmax())

    policy = DispatchEnv(stream).policy(agent)
    return float(np.mean([simulate(stream(seed), policy=policy).mean_wait for seed in seeds]))


def compare(evaluations: int, practice: range, trial: range) -> dict[str, float]:
    problem = FunctionalProblem(len(NAMES) + 1, lambda w: mean_wait(w, practice), xl=-1, xu=1)
    best = minimize(problem, IDBO(10, s=0.5), ("n_eval", evaluations), seed=1).X
    waits = {"evolved": mean_wait(best, trial)}
    for name in ("nearest", "rolling"):
        waits[name] = float(np.mean([simulate(stream(s), policy=name).mean_wait for s in trial]))
    return waits


if __name__ == "__main__":
    print(compare(evaluations=20, practice=range(1), trial=range(100, 102)))  # just a taste
