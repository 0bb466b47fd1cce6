"""Why an algorithm works: how its population spreads, and which operators' trials it keeps."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.local_search import SimulatedAnnealing
from tssp_pymoo.algorithms.parts import TrialLog, entered
from tssp_pymoo.operators.choice import Choice
from tssp_pymoo.problems.layers import flat_view, genomes_from
from tssp_pymoo.problems.tssp import aisles_of, read_by_aisle, tssp_in
from tssp_pymoo.solver.core.decoder import Assignment, obeyed


class Success(NamedTuple):
    """How many trials an operator had a hand in, and how many of those were kept."""

    tried: int
    kept: int

    @property
    def rate(self) -> float:
        return self.kept / self.tried if self.tried else 0.0


class Diagnostics(Callback):
    """A pymoo callback that records how a run goes, and changes nothing of it.

    Pass it as `callback` to `minimize`. It begins anew with each run.

    Attributes
    ----------
    diversity : list of float
        By generation, from 0 to 1. On the TSSP it is the chance that two members differ in an
        order's crane, or in the order before it on that crane. So it is 0 if all mean one plan,
        whatever their keys. On other problems it is the members' mean distance from their median,
        as a share of half the box.
    success : dict of str to named tuple
        By operator: the trials that it had a hand in, as `tried`, how many of those entered the
        population, as `kept`, and their `rate`. An algorithm's own trials are its "step". For the
        local search they are its moves, and those that it accepted. Each option of a `Choice` has
        an entry too, such as "neighbourhood: OrderMoves".
    choices : dict of str to dict
        By operator that is a `Choice`, and by its option: its trials in each generation.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from tssp_pymoo import IDBO, TSSP, load_instance
    >>> from tssp_pymoo.algorithms import Diagnostics
    >>> seen = Diagnostics()
    >>> _ = minimize(TSSP(load_instance("U10")), IDBO(20), ("n_gen", 5), seed=1, callback=seen)
    >>> len(seen.diversity), seen.success["opposites"].tried
    (5, 8)
    """

    def __init__(self) -> None:
        super().__init__()
        self.diversity: list[float] = []
        self.success: dict[str, Success] = {}
        self.choices: dict[str, dict[str, list[int]]] = {}
        self._members = set[bytes]()

    @property
    def exploration(self) -> np.ndarray:
        """By generation: the diversity as a share of the run's greatest (Hussain et al. 2019)."""
        diversity = np.array(self.diversity)
        return diversity / (diversity.max(initial=0) or 1)

    @property
    def exploitation(self) -> np.ndarray:
        """By generation: 1 less the `exploration`."""
        return 1 - self.exploration

    def notify(self, algorithm: Any) -> None:
        """Record one generation. pymoo calls this.

        Parameters
        ----------
        algorithm : pymoo Algorithm
            As it is at the end of that generation.
        """
        if algorithm.n_gen == 1:
            self.diversity, self.success, self.choices = [], {}, {}
        holder = getattr(algorithm, "_hybrid", None) or algorithm
        has_log = hasattr(holder, "_log")
        genomes = holder.X if has_log else _genomes(algorithm.problem, algorithm.pop)
        if isinstance(algorithm, SimulatedAnnealing):
            counts = algorithm._moves.counts.items()
            self.success = {name: Success(own.tried, own.accepted) for name, own in counts}
        elif self.diversity:
            self._count((holder._log or []) if has_log else _log_of_offspring(algorithm), genomes)
        if has_log:
            holder._log = []
        for name, part in vars(holder).items():
            if isinstance(part, Choice) and name != "sampling":  # which makes no trials
                self._count_choices(name, part)
        self._members = set(map(np.ndarray.tobytes, genomes))
        self.diversity.append(diversity_of(algorithm.problem, genomes))

    def _count(self, log: TrialLog, population: np.ndarray) -> None:
        former = set(self._members)
        for trials, rows in log:
            is_kept = entered(trials, former, population)
            former.update(map(np.ndarray.tobytes, trials[is_kept]))
            for name, own in rows.items():
                tried, kept = self.success.get(name, (0, 0))
                self.success[name] = Success(tried + len(own), kept + int(is_kept[own].sum()))

    def _count_choices(self, name: str, choice: Choice) -> None:
        for option, tried in choice.tried.items():
            before, _ = self.success.get(key := f"{name}: {option}", (0, 0))
            self.choices.setdefault(name, {}).setdefault(option, []).append(tried - before)
            self.success[key] = Success(tried, choice.kept[option])
            if isinstance(inner := choice.options[option], Choice):
                self._count_choices(key, inner)


def _log_of_offspring(algorithm: Any) -> TrialLog:
    if algorithm.off is None:
        return []
    trials = _genomes(algorithm.problem, algorithm.off)
    return [(trials, {"step": np.arange(len(trials))})]


def _genomes(problem: Problem, population: Any) -> np.ndarray:
    members = [population] if isinstance(population, Individual) else population
    solutions = [member.X for member in members]
    is_named = solutions and isinstance(solutions[0], Mapping)
    return genomes_from(flat_view(problem) if is_named else problem, solutions)


def diversity_of(problem: Problem, genomes: np.ndarray) -> float:
    if len(genomes) < 2 or not genomes.size:
        return 0.0
    if tssp := tssp_in(problem):
        pairs = zip(aisles_of(tssp), read_by_aisle(tssp, genomes), strict=True)
        read = (obeyed(aisle.tables, own) for aisle, own in pairs)
        return _differing_share(np.hstack(list(map(_neighbours, read))))
    box = flat_view(problem)
    widths = box.xu - box.xl if box.has_bounds() else np.full(genomes.shape[1], 2.0)
    distances = np.abs(genomes - np.median(genomes, axis=0)).mean(axis=0)
    return float(np.mean(2 * distances / np.where(widths > 0, widths, 1)))


def _neighbours(batch: Assignment) -> np.ndarray:
    """By member and order: a number for its crane and the order before it on that crane."""
    (count, size), rows = batch.sides.shape, np.arange(len(batch.sides))[:, None]
    by_crane = np.argsort(batch.sides[rows, batch.sequence], axis=1, kind="stable")
    orders = batch.sequence[rows, by_crane]
    sides, before = batch.sides[rows, orders].astype(int), np.roll(orders, 1, axis=1)
    before[np.diff(sides, prepend=-1) != 0] = size  # it is its crane's first
    found = np.empty((count, size), int)
    found[rows, orders] = 2 * before + sides
    return found


def _differing_share(values: np.ndarray) -> float:
    """The chance that two rows differ in a column."""
    count, size = values.shape
    _, alike = np.unique(values * size + np.arange(size), return_counts=True)
    return float(1 - (alike * (alike - 1)).sum() / (count * (count - 1) * size))
