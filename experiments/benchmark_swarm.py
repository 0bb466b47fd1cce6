"""What the swarm adds to the local search in the same time, on one core."""

import numpy as np
from reporting import publish

from tssp_pymoo import load_instance, solve

rows = [["List", "`ls`", "`idbo-ls`", "`idbo-moves`"]]
for name in ("C30", "D30-3", "LEFT30", "U60", "U150"):
    instance, row = load_instance(name), [name]
    for algorithm in ("ls", "idbo-ls", "idbo-moves"):
        runs = (
            solve(instance, algorithm=algorithm, time_limit=1, jobs=1, seed=s) for s in range(5)
        )
        row.append(f"{np.mean([solution.total for solution in runs]):.1f}")
    rows.append(row)
publish("swarm", rows)
