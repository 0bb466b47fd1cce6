"""The exact method: CP-SAT tries to beat the best total in each leaf of the trip program's tree."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from typing import Any, NamedTuple

from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.solver.core.plans import routes_of
from tssp_pymoo.solver.core.records import Plan, Tables, trips_by
from tssp_pymoo.solver.core.timing.retiming import retime
from tssp_pymoo.solver.exact.branch_and_bound import EQUAL, Leaf, Tree

MOST_EXACT_ORDERS = 200
DEFAULT_WORK = 40.0
"""The work that is done without a time limit, in CP-SAT's deterministic seconds."""
_MARGIN = 1e-3  # a better total is lower by this much, which the check's tolerance is too
_TREE_SLICE, _TREE_WORK = 100_000, 3e6  # at a time, and for one of those seconds
_BUILDING = 40e-6  # seconds for each pair of orders, before CP-SAT can begin


class Proof(NamedTuple):
    lower_bound: float
    optimal: bool


def refuse_unless_possible(instance: Instance) -> None:
    orders, shuttles = len(instance.waiting), instance.rack.shuttles
    if find_spec("ortools") is None:
        raise InputError(
            "The exact model needs OR-Tools, which the extra `exact` brings. Install it with "
            'pip install ".[exact]" in the project\'s folder, or with pip install ortools.'
        )
    if orders > MOST_EXACT_ORDERS:
        raise InputError(f"the exact model takes at most {MOST_EXACT_ORDERS} orders, not {orders}")
    faults = [f"shuttles is {shuttles}"] if shuttles > 1 else []
    if instance.rack.stays:
        faults.append('dwell is "stay"')
    faults += dict.fromkeys(
        f"order {second.order} waits in a {reason}"
        for _, second, reason in instance.links
        if reason != "after"
    )
    faults += [
        f"order {o.id} " + (f"is for station {o.station}" if o.station else "is a move")
        for o in instance.waiting
        if not instance.hauls[o.id].calls_at_io
    ]
    if faults:
        heading = (
            "The exact model does not cover cranes that stay, several forks, queues, deep lanes, "
            "moves, or stations away from the I/O points. Leave out --algorithm exact:"
        )
        raise InputError(listing(heading, faults))


class LeafSolver:
    """The search of a tree's leaves by CP-SAT, for a better total or a proof that there is none.

    `offer` is given each plan that CP-SAT finds, and answers with the best total. `seconds_left`
    may be infinite. Then a fixed amount of work is done, with the same result each time. `go_on`
    is asked often.
    """

    def __init__(
        self,
        tables: Tables,
        tree: Tree,
        *,
        offer: Callable[[Plan], float],
        seed: int = 1,
        cores: int = 1,
        seconds_left: Callable[[], float] = lambda: math.inf,
        go_on: Callable[[], bool] = lambda: True,
    ) -> None:
        self._tables, self._tree, self._offer, self._seed = tables, tree, offer, seed
        self._seconds_left, self._go_on = seconds_left, go_on
        timed = math.isfinite(seconds_left())
        self._at_once, self._work = (cores, math.inf) if timed else (1, DEFAULT_WORK)
        self._tried, self._undecided = dict[bytes, Plan](), math.inf

    def run(self) -> Proof:
        tree = self._tree
        while (tree.leaves or not tree.is_explored) and not self._is_over():
            if tree.best_leaf <= tree.unexplored:
                self._settle(sorted(tree.leaves, key=lambda leaf: leaf.node[:2])[: self._at_once])
            else:
                before = tree.work
                tree.grow(_TREE_SLICE, self._is_over)
                self._work -= (tree.work - before) / _TREE_WORK
        bound = min(tree.bound, self._undecided)
        return Proof(bound, bound >= tree.known - EQUAL)

    def _is_over(self) -> bool:
        building = _BUILDING * len(self._tables.orders) ** 2
        return self._work <= 0 or self._seconds_left() < building or not self._go_on()

    def _settle(self, leaves: list[Leaf]) -> None:
        """Run CP-SAT on these leaves at once.

        It ends when each is refuted, or one gives a better total, with which all begin again.
        """
        from ortools.sat.python import cp_model

        from tssp_pymoo.solver.exact.cp_sat_model import ExactModel

        tree, known, attempts = self._tree, self._tree.known, {}
        with ThreadPoolExecutor(len(leaves)) as pool:
            try:
                for leaf in leaves:
                    exact = ExactModel(self._tables, known - _MARGIN, tree.arcs_within(leaf))
                    for plan in self._tried.values():
                        exact.exclude(plan)
                    solver = self._configured(cp_model.CpSolver())
                    attempts[pool.submit(solver.solve, exact.model)] = leaf, exact, solver
                while wait(attempts, 0.05).not_done:
                    if not self._go_on() or any(
                        a.done() and a.result() == cp_model.OPTIMAL for a in attempts
                    ):
                        break
            finally:
                # One that has not begun would not hear it.
                while not all(attempt.done() for attempt in attempts):
                    for _, _, solver in attempts.values():
                        solver.stop_search()
                    wait(attempts, 0.05)
        for attempt, (leaf, exact, solver) in attempts.items():
            status, self._work = (
                attempt.result(),
                self._work - solver.deterministic_time - exact.building_work,
            )
            if status == cp_model.INFEASIBLE:
                tree.refute(leaf)
            elif status == cp_model.OPTIMAL:
                self._try(exact.plan(solver), leaf)
            elif status != cp_model.UNKNOWN:
                raise RuntimeError(f"CP-SAT found the exact model {solver.status_name(status)}")

    def _try(self, plan: Plan, leaf: Leaf) -> None:
        """Offer a plan that CP-SAT found, and rule it out from then on.

        Retiming gives the true best of these trips in this sequence.
        """
        if retimed := retime(self._tables, plan, hold_urgent=True):
            self._tree.hear_of(self._offer(retimed))
        trips = trips_by(plan, "start")
        key = b"".join(part.tobytes() for part in (*routes_of(plan, trips), trips["start"]))
        if key in self._tried:  # trips that take no time have no sequence that could be excluded
            self._undecided = min(self._undecided, leaf.node.bound)
            self._tree.refute(leaf)
        self._tried[key] = plan

    def _configured(self, solver: Any) -> Any:
        settings = solver.parameters
        settings.random_seed, settings.catch_sigint_signal = self._seed % 2**31, False
        # The tree has done what a linear relaxation can, and with one, proofs take far longer.
        settings.num_workers, settings.linearization_level = 1, 0
        settings.max_deterministic_time, settings.max_time_in_seconds = (
            self._work,
            self._seconds_left(),
        )
        return solver
