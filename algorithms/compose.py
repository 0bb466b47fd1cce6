"""Compose IDBO from built-in operators, and compare the result with the published algorithm."""

from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, load_instance
from tssp_pymoo.operators import Annealing, ProportionalBounds, TangentDance

problem = TSSP(load_instance("C30"))
algorithms = {
    "published": IDBO(),
    "DBO's dance and regions": IDBO(dance=TangentDance(), bounds=ProportionalBounds()),
    "no neighbourhood, more thieves": IDBO(neighbourhood=None, shares=(1, 1, 1, 5)),
    "with local search": IDBO(local_search=Annealing()),
}
for name, algorithm in algorithms.items():
    result = minimize(problem, algorithm, ("n_gen", 100), seed=1)
    print(f"{name:32}{result.F[0]:8.1f}")
