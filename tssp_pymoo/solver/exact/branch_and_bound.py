"""Branch and bound on the trip program, a little at a time.

HiGHS solves the linear programs. Its own integer search takes ten times as long here, cannot hear
of a better schedule as it goes, and cannot be told that a set of trips collides.
"""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.records import NONE, Tables
from tssp_pymoo.solver.exact.bound import narrowed
from tssp_pymoo.solver.exact.linear_program import Answer
from tssp_pymoo.solver.exact.trip_program import ARC, FETCH_SIDE, SPLIT, program_of

EQUAL = 1e-6
"""Totals that are closer than this are the same."""
_WHOLE = 1e-6

Limit = tuple[int, float, float]
"""A column, with its least and greatest value."""


class Node(NamedTuple):
    bound: float
    number: int
    limits: tuple[Limit, ...]
    allowed: np.ndarray
    """A bit for each column that may still be above 0."""
    distance: float = 0.0
    """How far the last limit moved its column. It is negative for down."""


class Leaf(NamedTuple):
    """A choice of cranes for all fetches, and the best trips for it were there no collisions."""

    node: Node
    columns: np.ndarray
    """The columns of the arcs that those trips are made of."""
    is_narrow: bool = False


class Sketch(NamedTuple):
    """A node that has settled how each pallet is split, long before its trips are whole."""

    bound: float
    columns: np.ndarray
    """The columns of the arcs that it has any share of, the greatest first."""


class Tree:
    def __init__(self, tables: Tables, known_total: float) -> None:
        self.program = program_of(narrowed(tables, known_total), known_total)
        self.known = known_total
        self.leaves: list[Leaf] = []
        self.sketches: dict[bytes, Sketch | None] = {}
        """By the pallets' splits: the first node that had those, until someone takes it."""
        levels, self._numbers = self.program.levels, count()
        self._by_level = [np.flatnonzero(levels == level) for level in range(ARC + 1)]
        self._open: list[Node] = []
        self._next: Node | None = Node(0.0, next(self._numbers), (), np.packbits(levels > -2))
        self._undecided = math.inf
        # Pseudocosts: by direction and column, what branching gained for each unit, and how often.
        self._gains, self._trials = np.zeros((2, 2, len(levels)))

    @property
    def work(self) -> float:
        return self.program.linear.work

    @property
    def unexplored(self) -> float:
        """No schedule outside the leaves has a lower total."""
        bounds = (node.bound for node in (self._next, *self._open[:1]) if node)
        return min((b for b in bounds if b < self.known - EQUAL), default=self.known)

    @property
    def best_leaf(self) -> float:
        return min((leaf.node.bound for leaf in self.leaves), default=math.inf)

    @property
    def bound(self) -> float:
        return min(self.unexplored, self.best_leaf, self._undecided)

    @property
    def is_explored(self) -> bool:
        return self.unexplored == self.known

    def hear_of(self, total: float) -> None:
        self.known = min(self.known, total)
        self.leaves = [leaf for leaf in self.leaves if leaf.node.bound < self.known - EQUAL]

    def grow(
        self, work: float, is_over: Callable[[], bool], pauses: Callable[[], bool] = bool
    ) -> None:
        """Visit nodes for about so much work. Only `is_over` can cut a linear program short."""
        until = self.work + work
        while not self.is_explored and self.work < until and not (is_over() or pauses()):
            node, self._next = self._next or heapq.heappop(self._open), None
            if node.bound < self.known - EQUAL:
                self._visit(node, is_over)

    def refute(self, leaf: Leaf) -> None:
        """Drop a leaf that holds no schedule better than the known one."""
        self.leaves = [other for other in self.leaves if other is not leaf]

    def look_beside(self, leaf: Leaf) -> None:
        """Narrow a leaf to its own trips, so that its others come up as new leaves."""
        node = self._set_apart(leaf.node, leaf.columns, np.ones(len(self.program.levels)))
        self.leaves = [
            Leaf(node, leaf.columns, True) if other is leaf else other for other in self.leaves
        ]

    def arcs_within(self, leaf: Leaf) -> np.ndarray:
        """The arcs that a better schedule in this leaf can be made of."""
        program, (low, high) = self.program, self._limits_of(leaf.node)
        # The known total may have fallen since it was found, which rules out more of them.
        answer = program.linear.solve(low, high, math.inf)
        allowed = (high > 0) & ~self._too_dear(answer, low) & (program.levels == ARC)
        arcs, chosen = program.arcs[allowed], program.arcs[leaf.columns]
        sides = np.zeros(chosen.max() + 2, int)
        sides[chosen[:, 2]] = chosen[:, 0]
        return np.unique(arcs[(arcs[:, 2] == NONE) | (arcs[:, 0] == sides[arcs[:, 2]])], axis=0)

    def _limits_of(self, node: Node) -> tuple[np.ndarray, np.ndarray]:
        limits = self.program.linear.limits
        low, high = np.zeros(len(limits)), limits * np.unpackbits(node.allowed, count=len(limits))
        for column, least, most in node.limits:
            low[column], high[column] = max(low[column], least), min(high[column], most)
        return low, high

    def _visit(self, node: Node, is_over: Callable[[], bool]) -> None:
        program, (low, high) = self.program, self._limits_of(node)
        answer = program.linear.solve(low, high, self.known - EQUAL - program.fixed_cost, is_over)
        bound = max(node.bound, answer.bound + program.fixed_cost)
        if answer.unfinished:
            self._next = node
            return
        if node.distance:
            branch = int(node.distance > 0), node.limits[-1][0]
            self._gains[branch] += (min(bound, self.known) - node.bound) / abs(node.distance)
            self._trials[branch] += 1
        if bound >= self.known - EQUAL:
            return
        if answer.values is None:
            self._undecided = min(self._undecided, bound)
            return
        node = node._replace(
            bound=bound, allowed=np.packbits((high > 0) & ~self._too_dear(answer, low))
        )
        fractions = answer.values - np.floor(answer.values + _WHOLE)
        self._note_sketch(bound, answer.values, fractions)
        for columns in self._by_level:
            if len(columns := columns[fractions[columns] > _WHOLE]):
                column = self._most_telling(columns, fractions[columns])
                self._branch(node, column, answer.values[column])
                return
        arcs = self._by_level[ARC]
        node = self._set_apart(node, self._by_level[FETCH_SIDE], answer.values)
        self.leaves.append(Leaf(node, arcs[answer.values[arcs] > 0.5]))

    def _note_sketch(self, bound: float, values: np.ndarray, fractions: np.ndarray) -> None:
        splits, arcs = self._by_level[SPLIT], self._by_level[ARC]
        key = np.packbits(values[splits] > 0.5).tobytes()
        if key not in self.sketches and not (fractions[splits] > _WHOLE).any():
            used = arcs[values[arcs] > _WHOLE]
            self.sketches[key] = Sketch(bound, used[np.argsort(-values[used], kind="stable")])

    def _too_dear(self, answer: Answer, low: np.ndarray) -> np.ndarray:
        """The whole columns that would cost too much at 1."""
        at_one = answer.bound + self.program.fixed_cost + answer.reduced_costs
        return (self.program.levels != NONE) & (low == 0) & (at_one > self.known)

    def _most_telling(self, columns: np.ndarray, fractions: np.ndarray) -> int:
        """The column to branch on: the one whose branches should raise the bound most."""
        usual = (self._gains.sum() + 1) / (self._trials.sum() + 1)
        down, up = (self._gains[:, columns] + 0.1 * usual) / (self._trials[:, columns] + 0.1)
        return int(columns[((down * fractions + 1e-4) * (up * (1 - fractions) + 1e-4)).argmax()])

    def _child(self, node: Node, limit: Limit, distance: float = 0.0) -> Node:
        # Of equal bounds the newest goes first, since it is nearest to the solver's basis.
        return Node(node.bound, -next(self._numbers), (*node.limits, limit), node.allowed, distance)

    def _branch(self, node: Node, column: int, value: float) -> None:
        fraction = value - math.floor(value)
        down = self._child(node, (column, 0, math.floor(value)), -fraction)
        up = self._child(node, (column, math.ceil(value), math.inf), 1 - fraction)
        upward = fraction >= 0.5 or self.program.levels[column] == ARC
        heapq.heappush(self._open, down if upward else up)
        self._next = up if upward else down
        # Diving is cheap and finds leaves, but only the lowest nodes raise the bound.
        if node.bound > max(self.best_leaf, (self._open[0].bound + self.known) / 2):
            self._next = heapq.heappushpop(self._open, self._next)

    def _set_apart(self, node: Node, columns: np.ndarray, values: np.ndarray) -> Node:
        """The part of a node in which these binaries have these values. The rest is left open."""
        low, high = self._limits_of(node)
        for column in columns[low[columns] < high[columns]].tolist():
            value = round(values[column])
            heapq.heappush(self._open, self._child(node, (column, 1 - value, 1 - value)))
            node = self._child(node, (column, value, value))
        return node
