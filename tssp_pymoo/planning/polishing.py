"""What follows the search: better times for its trips, and less waiting at the same total."""

import numpy as np

from tssp_pymoo.core.records import Plan, Tables
from tssp_pymoo.core.routes import laid_out, routes_of
from tssp_pymoo.exact.tree import EQUAL
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.planning.job import AisleJob
from tssp_pymoo.search.annealer import default_effort
from tssp_pymoo.search.habits import habits_of
from tssp_pymoo.search.retiming.yielding import with_better_turns
from tssp_pymoo.search.ties import less_waiting
from tssp_pymoo.search.windows import WHOLE_UP_TO

_TURNS_SHARE = 0.03  # of a time limit
# Where the last release fixes the makespan, many plans have the same total.
_TIES_SHARE = 0.1  # of a time limit or of the default effort, on a list with releases
_TIES_EFFORT = 10  # evaluations on other lists, times the squared number of orders


def polishing_share(job: AisleJob) -> float:
    """The share of a time limit that the search must leave."""
    return (_TURNS_SHARE if _has_turns(job) else 0) + (_TIES_SHARE if _has_releases(job) else 0)


def polished(job: AisleJob, plan: Plan) -> Schedule:
    best, tables = job.retimed(plan), job.tables
    if _has_turns(job) and best.objective.total > job.bound + EQUAL:
        tables, plan, best = _with_better_turns(job, plan, best)
    return _with_less_waiting(job, tables, plan, best)


def _has_turns(job: AisleJob) -> bool:
    return job.instance.rack.cranes == 2 and habits_of(job.tables).chooses_turns


def _has_releases(job: AisleJob) -> bool:
    return bool(job.tables.orders["release"].any())


def _with_better_turns(job: AisleJob, plan: Plan, best: Schedule) -> tuple[Tables, Plan, Schedule]:
    """The tables that keep the best turns at the rail, and the plan and schedule with those."""
    rng = np.random.default_rng([job.request.seed, 3])
    tables = with_better_turns(job.tables, plan, rng, job.time_for(_TURNS_SHARE))
    if tables is not None:
        other_plan, _ = laid_out(tables, routes_of(plan))
        other = job.retimed(other_plan)
        if other.objective.total < best.objective.total - EQUAL:
            return tables, other_plan, other
    return job.tables, plan, best


def _with_less_waiting(job: AisleJob, tables: Tables, plan: Plan, best: Schedule) -> Schedule:
    """The plan's schedule `best`, or one of the same total whose loads wait less."""
    size, is_over = len(job.tables.orders), job.time_for(_TIES_SHARE)
    if is_over() or tables.orders["wait_price"].all():
        return best
    if _has_releases(job):
        effort = int(_TIES_SHARE * job.effort * default_effort(size) / habits_of(tables).move_cost)
    elif size <= WHOLE_UP_TO:
        effort = _TIES_EFFORT * size**2
    else:
        return best
    rng = np.random.default_rng([job.request.seed, 2])
    tied = less_waiting(tables, plan, rng, effort, is_over)
    if all(map(np.array_equal, routes_of(tied), routes_of(plan))):
        return best
    other = job.retimed(tied)
    is_tied = other.objective.total <= best.objective.total + EQUAL
    return other if is_tied and other.objective.mean_wait < best.objective.mean_wait else best
