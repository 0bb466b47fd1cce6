"""What a plan gains by being searched for under delays, on scenarios that it has not met."""

import numpy as np
from pymoo.optimize import minimize
from reporting import ROOT, markdown, put

from tssp_pymoo import TSSP, Rack, load_instance
from tssp_pymoo.algorithms import get_algorithm

DELAYS, SEEDS, EVALUATIONS = {"jitter": 2, "stalls": 0.03}, range(4), 20_000
AISLES = ROOT / "problems/aisles"
LISTS = {
    "C30": load_instance("C30"),
    "MID30": load_instance("MID30"),
    "U60, cranes stay": load_instance("U60", Rack(dwell="stay")),
    "The layout `middle`": load_instance(AISLES / "middle-list.csv", AISLES / "middle.toml"),
}


def found(problem: TSSP) -> np.ndarray:
    budget = "n_eval", EVALUATIONS
    return np.array([minimize(problem, get_algorithm("ls"), budget, seed=s).X for s in SEEDS])


def gain(total: float, beside: float) -> str:
    return f"{total:.1f} ({100 * (total / beside - 1):+.1f} %)".replace("-", "−")


rows = [["List", "Measure", "Planned without delays", "With 30 scenarios", "With 200"]]
for label, instance in LISTS.items():
    # With no delays at all, so that all three are searched in the same way.
    punctual = found(TSSP(instance, delays={}, scenarios=1))
    for measure, risk in (("Mean", 0.0), ("Worst tenth", 0.9)):
        problems = [TSSP(instance, delays=DELAYS, scenarios=n, risk=risk) for n in (30, 200)]
        fresh = problems[-1].with_fresh_scenarios(2000)
        plain, *robust = (fresh.evaluate(x).mean() for x in (punctual, *map(found, problems)))
        rows.append([label, measure, f"{plain:.1f}", *(gain(own, plain) for own in robust)])
put("delays.md", "robustness", markdown(rows))
