"""Time per move, memory, and how well a time limit is kept, from 30 to 10,000 orders."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

from reporting import publish, seconds

from tssp_pymoo import Rack, generate_instance, load_instance, solve
from tssp_pymoo.model.rack import Dwell

LIMITS = (0.2, 1, 5)


def measure(size: int, every_rule: bool = False, dwell: Dwell = "home") -> list[str]:
    rack, fields = Rack(columns=200, layers=60, dwell=dwell), dict[str, Any]()
    if every_rule:
        rack = replace(rack, shuttles=2, safety_gap=4, stations={"middle": (100, 1)})
        fields = {"move_share": 0.1, "station_share": 0.5, "link_share": 0.1, "priorities": 3}
        fields |= {"release_share": 0.5, "due_share": 0.3, "rows": 2}
    instance = generate_instance(size, pallets=max(size // 8, 6), rack=rack, **fields)
    solve(load_instance("U10", Rack(dwell=dwell)), time_limit=0.01)  # loads the compiled code
    taken = [seconds(solve, instance, time_limit=limit) for limit in LIMITS]
    solution = solve(instance)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return [
        f"{size:,}" + ", every feature" * every_rule + ", `stay`" * rack.stays,
        f"{solution.seconds:.1f} s",
        f"{solution.seconds / solution.evaluations * 1e6:.2f} µs",
        f"{peak / 1e6:.0f} MB",
        f"{100 * (solution.schedule.gap or 0):.1f} %",
        f"{100 * (solution.schedule.saving or 0):.1f} %",
        *(f"{time:.2f} s" for time in taken),
    ]


if __name__ == "__main__":
    header = ["Orders", "Default effort", "Per move", "Peak memory", "Above the bound", "Saving"]
    header += [f"Limit {limit} s" for limit in LIMITS]
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # a process each, for its memory
        runs = [pool.submit(measure, size) for size in (30, 300, 3000, 10_000)]
        runs += [pool.submit(measure, 3000, False, "stay"), pool.submit(measure, 3000, True)]
        runs += [pool.submit(measure, 3000, True, "stay")]
        publish("scale", [header, *(run.result() for run in runs)])
