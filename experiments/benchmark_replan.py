"""Replanning, beside keeping the old sequence and appending the new orders."""

from dataclasses import replace

from reporting import publish

from tssp_pymoo import TSSP, Instance, generate_instance, load_instance, replan, solve
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import appended

rows = [["List", "Waiting", "Appended", "Replanned", "Saving", "Bound", "Time"]]
for seed, name in enumerate(("C30", "D30-1", "D30-2", "D30-3", "P30-1", "P30-2", "P30-3")):
    plan = solve(load_instance(name), time_limit=1).schedule
    fresh = generate_instance(10, pallets=2, seed=seed).orders
    added = [replace(o, id=f"new {o.id}", pallet=o.pallet and f"new {o.pallet}") for o in fresh]
    solution = replan(plan, plan.objective.makespan / 4, add=Instance(added))
    instance = solution.schedule.instance
    _, kept = plan_of(TSSP(instance).tables, appended(plan.cranes, instance))
    totals = f"{kept:.1f}", f"{solution.total:.1f}", f"{100 * (1 - solution.total / kept):.1f} %"
    timing = f"{solution.lower_bound:.1f}", f"{solution.seconds:.1f} s"
    rows.append([name, str(len(instance.waiting)), *totals, *timing])
publish("replan", rows)
