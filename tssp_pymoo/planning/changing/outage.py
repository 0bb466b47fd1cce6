"""A crane that is down until a known time.

The tables say only when a crane is free, and count that as its finish even if it gets no trip.
"""

from dataclasses import replace

import numpy as np

from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.core.waves import makespan_of
from tssp_pymoo.exact.bound import lower_bound
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.planning.request import Solution
from tssp_pymoo.search.starts.construction import construct


def without_a_late_repair(instance: Instance, weights: Weights) -> Instance:
    """The instance with its crane down for good, if the other one is through before the repair."""
    if instance.shift.until is None:
        return instance
    try:
        alone = replace(instance, shift=replace(instance.shift, until=None))
    except InputError:  # some order needs that crane
        return instance
    if not alone.waiting:
        return alone
    plan, _ = construct(build_tables(alone, weights), np.random.default_rng(0))
    return alone if makespan_of(plan) <= instance.shift.until else instance


def relaxed(instance: Instance) -> Instance:
    """The instance for a bound: as if one of two cranes were repaired at once."""
    if instance.shift.down is None or instance.rack.cranes == 1:
        return instance
    return replace(instance, shift=replace(instance.shift, down=None, until=None))


def with_a_true_bound(solution: Solution, instance: Instance) -> Solution:
    """The solution with a bound that holds whether or not the repaired crane gets a trip."""
    if not (instance.shift.until and instance.rack.cranes == 2 and instance.waiting):
        return solution
    tables = build_tables(relaxed(instance), solution.schedule.weights)
    bound = tidy(float(lower_bound(tables, solution.total)))
    is_unproved = solution.status == "optimal" and bound < solution.total
    return replace(
        solution,
        schedule=replace(solution.schedule, lower_bound=bound),
        lower_bound=bound,
        status="feasible" if is_unproved else solution.status,
    )
