"""The best schedule for one aisle, or for several."""

from collections.abc import Sequence
from dataclasses import replace

from pymoo.core.algorithm import Algorithm

from tssp_pymoo.files.schedules import load_schedule
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.defaults import ALGORITHM, SEED
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import yes_or_no
from tssp_pymoo.model.wave import require_aisles
from tssp_pymoo.solver.core.plans import refuse_other_orders
from tssp_pymoo.solver.planning.pipeline import planned
from tssp_pymoo.solver.planning.request import Progress, Request, Solution


def solve(
    instance: Instance,
    *,
    start_from: Schedule | FilePath | None = None,
    down: Side | None = None,
    time_limit: float | None = None,
    seed: int = SEED,
    algorithm: str | Algorithm = ALGORITHM,
    jobs: int | None = None,
    progress: Progress | None = None,
    alpha: float = Weights.alpha,
    beta: float = Weights.beta,
    gamma: float = Weights.gamma,
    delta: float = Weights.delta,
    epsilon: float = Weights.epsilon,
    gathering: Gathering = Weights.gathering,
) -> Solution:
    """Find a collision-free schedule for one aisle, and a bound on how good any can be.

    It minimises the *total*: the makespan, plus the weighted terms below, all in seconds. It stops
    early at a proved optimum. Ctrl-C returns the best so far.

    Parameters
    ----------
    instance : Instance
        The orders and the rack.
    start_from : Schedule or path, optional
        A schedule of the same orders to begin from. The result is never worse. If its times do not
        hold on this rack, its sequence is used.
    down : "left" or "right", optional
        A crane that is out of service from the start.
    time_limit : float, optional
        The seconds to search, without loading or compiling the code. By default a fixed effort, so
        that a seed gives one schedule whatever `jobs` is.
    seed : int, default 1
        The random seed, from 0.
    algorithm : str or pymoo Algorithm, default "ls"
        "ls" for the annealing search, "exact" for CP-SAT, any name that `get_algorithm` takes, or
        an algorithm of which a copy runs.
    jobs : int, optional
        The cores to use. By default all.
    progress : function, optional
        Called as `progress(share, total)`, with the share of the work that is done and the best
        total so far. The call may come from another thread.
    alpha : float, default 1
        The weight of the pallets' mean open time, from a pallet's first load to its last. Each
        weight lies between 0 and 1e6.
    beta : float, default 0.2
        The weight of the gathering time, which brings each pallet's loads to one end.
    gamma : float, default 1
        The weight of lateness, summed over the orders.
    delta : float, default 1
        The weight of the orders' waits, each times its rank by priority.
    epsilon : float, default 0
        The weight of the orders' mean wait, from their release until they are done.
    gathering : "minority" or "printed", default "minority"
        Which loads of a pallet count as gathered: those at the end that has fewer, or the
        difference between the ends, as the paper prints Eq. 6.

    Returns
    -------
    Solution
        The checked `schedule`, with its `total`, a `lower_bound` and a `status`.

    Raises
    ------
    InputError
        If an option is not valid, `start_from` is of other orders, an order needs the crane that
        is down, or "exact" lacks OR-Tools or does not cover the instance.

    Examples
    --------
    >>> from tssp_pymoo import Instance, Order, Rack, solve
    >>> orders = [Order("S1", "storage", 10, 3), Order("R1", "retrieval", 40, 1, pallet="P1")]
    >>> solution = solve(Instance(orders, Rack(safety_gap=2)))
    >>> print(solution.total, solution.status)
    52.0 optimal
    >>> solution.schedule.services["R1"].side
    'right'
    """
    request = Request(
        time_limit=time_limit, seed=seed, algorithm=algorithm, jobs=jobs, progress=progress
    )
    weights = Weights(
        alpha=alpha, beta=beta, gamma=gamma, delta=delta, epsilon=epsilon, gathering=gathering
    )
    instance = _with_crane_down(require_instance(instance), down)
    if start_from is None:
        return planned([instance], weights, request)[0]
    if not isinstance(start_from, Schedule):
        start_from = load_schedule(start_from, instance)
    refuse_other_orders(start_from, instance)
    return planned([instance], weights, request, given=[start_from])[0]


def solve_aisles(
    instances: Sequence[Instance],
    *,
    apart: bool = False,
    down: Side | None = None,
    time_limit: float | None = None,
    seed: int = SEED,
    algorithm: str | Algorithm = ALGORITHM,
    jobs: int | None = None,
    progress: Progress | None = None,
    alpha: float = Weights.alpha,
    beta: float = Weights.beta,
    gamma: float = Weights.gamma,
    delta: float = Weights.delta,
    epsilon: float = Weights.epsilon,
    gathering: Gathering = Weights.gathering,
) -> list[Solution]:
    """Solve several aisles: as one wave where pallets or links span them, and else each alone.

    `Wave([solution.schedule for solution in solutions])` has the wave's total, bound and saving.
    The rules and "exact" always plan each aisle alone.

    Parameters
    ----------
    instances : list of Instance
        At least one, as `load_aisles` gives them. Their racks may differ.
    apart : bool, default False
        Whether each aisle is planned alone even so.
    down : "left" or "right", optional
        A crane that is out of service in every aisle.
    time_limit : float, optional
        The seconds to search, for all aisles together. By default a fixed effort, which many
        aisles share.
    jobs : int, optional
        The cores to share among the aisles. By default all.
    progress : function, optional
        Called from other threads as `progress(share, total)`, with the aisles' mean share of the
        work that is done, and the sum of their best totals so far, or else the wave's.
    seed, algorithm, alpha, beta, gamma, delta, epsilon, gathering
        As in `solve`.

    Returns
    -------
    list of Solution
        In the sequence of `instances`, each with its aisle's own total and bound. After Ctrl-C,
        aisles that are planned alone and have not begun get a warehouse rule's schedule. If that
        would take more than half a second, the list ends early.

    Raises
    ------
    InputError
        If there is no instance, or as in `solve`.
    """
    if isinstance(instances, Instance) or not instances:
        raise InputError("solve_aisles needs a list with at least one instance")
    request = Request(
        time_limit=time_limit, seed=seed, algorithm=algorithm, jobs=jobs, progress=progress
    )
    weights = Weights(
        alpha=alpha, beta=beta, gamma=gamma, delta=delta, epsilon=epsilon, gathering=gathering
    )
    aisles = []
    for instance in require_aisles(instances):
        with within(f"aisle {instance.aisle}"):
            aisles.append(_with_crane_down(instance, down))
    return planned(aisles, weights, request, yes_or_no("apart", apart))


def _with_crane_down(instance: Instance, down: Side | None) -> Instance:
    return instance if down is None else replace(instance, shift=replace(instance.shift, down=down))
