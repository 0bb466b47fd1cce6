"""The trip program's tree beside the search. Each tells the other what it has found."""

import math
from collections import Counter
from collections.abc import Callable

from tssp_pymoo.solver.core.decoder import Assignment
from tssp_pymoo.solver.core.records import Tables
from tssp_pymoo.solver.exact.branch_and_bound import EQUAL, Leaf, Tree
from tssp_pymoo.solver.exact.trip_program import assignment_for, can_be_built, without_repeats
from tssp_pymoo.solver.planning.job import AisleJob

_NEAR = 0.01  # trips whose bound is further below the best total lack something that matters
_TRIAL_SHARE = 0.85  # of the search's evaluations
_SKETCH_SHARE = 0.5  # likewise, for trials of nodes that are no leaves yet
_WORTH_A_SKETCH = 0.03, 0.001  # the most and least by which its bound lies below the best total
_QUICK_WORK = 2.5e6  # about a second
_IN_STOCK = 4  # sets of trips that wait for a trial


class Prover:
    """The tree that raises the lower bound, and suggests its leaves' trips to the search."""

    def __init__(self, tables: Tables, known_total: float) -> None:
        self._tables, self._known = tables, known_total
        self.tree: Tree | None = None
        self._pays, self._tries, self._lowest_tried = (
            can_be_built(tables),
            Counter[bytes](),
            math.inf,
        )

    @property
    def work(self) -> float:
        return self.tree.work if self.tree else 0.0

    @property
    def bound(self) -> float:
        return self.tree.bound if self.tree else 0.0

    def hear_of(self, total: float) -> None:
        self._known = min(self._known, total)
        if self.tree:
            self.tree.hear_of(total)

    @property
    def can_rise(self) -> bool:
        if (tree := self.tree) is None:
            return self._pays
        return not tree.is_explored and tree.unexplored < tree.best_leaf - EQUAL

    @property
    def has_work(self) -> bool:
        """Whether the bound can rise, or more trips are worth suggesting."""
        if (tree := self.tree) is None or tree.is_explored or self.can_rise:
            return self.can_rise
        untried = sum(not leaf.is_narrow for leaf in tree.leaves)
        return untried < _IN_STOCK and self._is_near(tree.unexplored)

    def _is_near(self, bound: float) -> bool:
        return bound > (1 - _NEAR) * self._known

    def grow(
        self, work: float, is_over: Callable[[], bool], pauses: Callable[[], bool] = bool
    ) -> None:
        self.tree = self.tree or Tree(self._tables, self._known)
        self.tree.grow(work, is_over, pauses)

    def suggestions(self, count: int, trial_share: float) -> list[Assignment]:
        """Trips that could beat the best total. Such trials have had `trial_share` so far."""
        tree, found = self.tree, list[Assignment]()
        if tree is None:
            return found
        if not tree.leaves:
            return self._sketched(tree, count) if trial_share < _SKETCH_SHARE else found
        is_record = tree.best_leaf < self._lowest_tried - EQUAL
        if is_record or (trial_share < _TRIAL_SHARE and self._is_near(tree.best_leaf)):
            self._lowest_tried = min(self._lowest_tried, tree.best_leaf)
            for _ in range(count):
                leaf = max(tree.leaves, key=self._hope)
                self._tries[leaf.columns.tobytes()] += 1
                found.append(assignment_for(self._tables, tree.program.arcs[leaf.columns]))
                if not leaf.is_narrow:
                    tree.look_beside(leaf)
        return found

    def _sketched(self, tree: Tree, count: int) -> list[Assignment]:
        """Trips for the most promising splits. Annealing seldom finds its way to another split."""
        low, high = ((1 - share) * self._known for share in _WORTH_A_SKETCH)
        bounds = {key: own.bound for key, own in tree.sketches.items() if own}
        bounds = {key: bound for key, bound in bounds.items() if low < bound < high}
        found = []
        for key in sorted(bounds, key=bounds.__getitem__)[:count]:
            sketch, tree.sketches[key] = tree.sketches[key], None
            assert sketch
            arcs = without_repeats(tree.program.arcs[sketch.columns])
            found.append(assignment_for(self._tables, arcs))
        return found

    def _hope(self, leaf: Leaf) -> float:
        """How much a leaf could gain, less for each time that it was tried."""
        return (self._known - leaf.node.bound) / (1 + self._tries[leaf.columns.tobytes()])


def prove_first(job: AisleJob, known_total: float) -> None:
    """Raise the job's bound before a solver that takes no suggestions, if that is soon done."""
    prover, is_over = Prover(job.tables, known_total), job.time_for_a_bound()
    while prover.can_rise and prover.work < _QUICK_WORK and not is_over():
        prover.grow(1, is_over)
    job.bound = max(job.bound, prover.bound)
