"""An ablation grid with a new operator in it."""

import numpy as np

from tssp_pymoo.operators import SineCosineDance, Swarm
from tssp_pymoo.studies import Budget, Study, grid, run_study


def jitter(x: np.ndarray, old: np.ndarray, swarm: Swarm, rng: np.random.Generator) -> np.ndarray:
    return x + 0.1 * (1 - swarm.progress) * rng.standard_normal(x.shape)


variants = grid("idbo", dance=[SineCosineDance(), jitter], neighbourhood=[True, False])
study = Study("dances", ["U20", "C30"], variants, runs=6, budget=Budget(evaluations=5000))
results = run_study(study, "dances")
print({name: round(results.values("C30", name).mean().item()) for name in results.variants})
