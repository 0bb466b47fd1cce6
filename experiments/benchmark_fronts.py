"""MOIDBO against NSGA-II, on ZDT and on the cranes' makespan, energy and lateness."""

import tempfile

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from reporting import publish

from tssp_pymoo import TSSP, Batch, generate_instance
from tssp_pymoo.algorithms import MOIDBO
from tssp_pymoo.operators import OrderMoves
from tssp_pymoo.studies import Budget, Study, Variant, run_study

EVALUATIONS, SEEDS = 25_000, 10


def energy(batch: Batch) -> np.ndarray:
    lifted = np.diff(batch.stops.layer).clip(0) * (1 + batch.stops.aboard[..., :-1])
    return (np.abs(np.diff(batch.stops.column)) + lifted).sum(axis=(1, 2))


def mean_igd(name: str, kind: type) -> str:
    problem = get_problem(name)
    fronts = (minimize(problem, kind(), ("n_eval", EVALUATIONS), seed=s).F for s in range(SEEDS))
    return f"{np.mean(list(map(IGD(problem.pareto_front()), fronts))):.4f}"


names = "zdt1", "zdt2", "zdt3", "zdt4", "zdt6"
distances = [("IGD of the last front", *map(str.upper, names))]
distances += [(kind.__name__, *(mean_igd(n, kind) for n in names)) for kind in (NSGA2, MOIDBO)]

lists = {
    f"{size} orders": TSSP(
        generate_instance(size, due_share=0.5, seed=size),
        terms={"energy": energy},
        objectives=["makespan", "energy", "lateness"],
    )
    for size in (30, 60)
}
variants = [
    Variant("NSGA2", NSGA2),
    Variant("MOIDBO", MOIDBO),
    Variant("NSGA2 with OrderMoves", NSGA2, {"mutation": OrderMoves()}),
    Variant("MOIDBO with OrderMoves", MOIDBO, {"neighbourhood": OrderMoves()}),
]
study = Study("fronts", lists, variants, runs=SEEDS, budget=Budget(evaluations=EVALUATIONS))
with tempfile.TemporaryDirectory() as folder:
    results = run_study(study, folder)
volumes = [("Scaled hypervolume", *lists)]
for name in results.variants:
    volumes.append((name, *(f"{results.values(n, name, 'hypervolume').mean():.3f}" for n in lists)))
publish("fronts", distances, volumes)
