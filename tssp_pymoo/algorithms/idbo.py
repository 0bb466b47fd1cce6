"""The improved dung beetle optimizer of Chen et al. 2024."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.variable import Variable

from tssp_pymoo import operators
from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.algorithms.options import returned
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number
from tssp_pymoo.operators.binary_layer import BREEDING, FORAGING, ROLLING, STEALING
from tssp_pymoo.operators.protocols import Region, Swarm, changed
from tssp_pymoo.operators.pymoo_conventions import Tunable, operator
from tssp_pymoo.solver.core.rows import clipped

COMPONENTS = (
    *("sampling", "rolling", "dance", "breeding", "foraging", "stealing", "binary_step", "bounds"),
    *("neighbourhood", "velocity_revision", "local_search", "roles", "acceptance"),
)
_Value = TypeVar("_Value")
Setting: TypeAlias = _Value | Callable[[Swarm], _Value]
"""A value, or a function that gives it in each generation."""


class IDBO(ArrayAlgorithm):
    """The improved dung beetle optimizer of Chen et al. 2024, as a pymoo algorithm.

    It minimises one objective over real, integer, binary and categorical variables. In each
    generation every beetle takes a step (Algorithm 1), and keeps its best trial if that is better.
    The defaults are as published, and suit the TSSP only. A run has 300 generations by default,
    and a limit on evaluations is kept exactly.

    The operators are in `tssp_pymoo.operators`, and any function with the right call can replace
    one. `None` switches one off: a uniform start, no step, or the whole box as the region.
    `k`, `b`, `s`, `shares` and `dance_chance` may each be a function of the `Swarm`, which is
    asked in every generation. A callback may change any of them, and any operator.

    Parameters
    ----------
    pop_size : int, default 80
        The number of beetles.
    k : float, default 0.16
        The rolling step's weight of a beetle's last place (Eq. 18 and 25), from 0 up.
    b : float, default 0.1
        Its weight of the beetle's distance from the worst, from 0 up.
    s : float, default 2
        The size of the stealing step (Eq. 24), from 0 up.
    shares : four floats, default (6, 6, 7, 11)
        The proportions of rolling, breeding, foraging and stealing beetles.
    dance_chance : float, default 0.1
        The chance that a rolling beetle meets an obstacle, and dances.
    sampling : Sampling, pymoo's, array or Population, default HybridSampling()
        The first population (Algorithm 2).
    rolling : Rolling, default DeflectedRolling()
        The rolling beetles' step on the keys (Eq. 18).
    dance : Dance, default SineCosineDance()
        What a rolling beetle does at an obstacle (Eq. 36).
    breeding : RegionStep, default UniformBreeding()
        The breeding beetles' step on the keys (Eq. 20).
    foraging : RegionStep, default GaussianForaging()
        The foraging beetles' step on the keys (Eq. 23).
    stealing : Stealing, default GaussianStealing()
        The stealing beetles' step on the keys (Eq. 24).
    binary_step : BinaryStep, default HammingStep()
        Every beetle's step on the bits (Eq. 25–30).
    bounds : Bounds, default CentredBounds()
        The regions in which beetles breed and forage (Eq. 37 and 38).
    neighbourhood : Neighbourhood or pymoo's Mutation, default CauchyGaussNeighbourhood()
        It gives each beetle two more trials (Algorithm 3, Eq. 32 and 33).
    velocity_revision : VelocityRevision, default RankVelocityRevision()
        It revises the steps on the keys (Eq. 34 and 35).
    local_search : LocalSearch, optional
        After each generation it starts from the best beetle. The paper has none.
    roles : Roles, default FixedRoles()
        Which beetle rolls, breeds, forages or steals. With None, the default.
    acceptance : Acceptance, default KeepBetter()
        Whether a beetle moves to its best trial. With None it always does.
    x0 : array, optional
        A genome to put in the first population, such as `problem.encode(schedule)`.
    repair : pymoo's Repair, optional
        It changes every trial, before that is cut to the box and evaluated.
    **options
        Those of pymoo's `Algorithm`, such as `termination`, `callback` and `seed`.

    Raises
    ------
    InputError
        If an option's value is not valid.
    TypeError
        If there is no option of that name.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from tssp_pymoo import IDBO, TSSP, Instance, Order
    >>> problem = TSSP(Instance([Order("S1", "storage", 10, 3), Order("R1", "retrieval", 40, 1)]))
    >>> result = minimize(problem, IDBO(20, velocity_revision=None), ("n_eval", 500), seed=1)
    >>> problem.schedule(result.X).objective.total, result.algorithm.evaluator.n_eval
    (52.0, 500)
    """

    _uses_parts = True
    k = Tunable((0.0, 0.2), varies=True)  # the ranges are those of Table 4
    b = Tunable((0.0, 1.0), varies=True)
    s = Tunable((0.0, 2.0), varies=True)

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        k: Setting[float] = Swarm.k,
        b: Setting[float] = Swarm.b,
        s: Setting[float] = Swarm.s,
        shares: Setting[Sequence[float]] = (6, 6, 7, 11),
        dance_chance: Setting[float] = 0.1,
        sampling: Any = operators.HybridSampling(),
        rolling: operators.Rolling | None = operators.DeflectedRolling(),
        dance: operators.Dance | None = operators.SineCosineDance(),
        breeding: operators.RegionStep | None = operators.UniformBreeding(),
        foraging: operators.RegionStep | None = operators.GaussianForaging(),
        stealing: operators.Stealing | None = operators.GaussianStealing(),
        binary_step: operators.BinaryStep | None = operators.HammingStep(),
        bounds: operators.Bounds | None = operators.CentredBounds(),
        neighbourhood: operators.Neighbourhood | None = operators.CauchyGaussNeighbourhood(),
        velocity_revision: operators.VelocityRevision | None = operators.RankVelocityRevision(),
        local_search: operators.LocalSearch | None = None,
        roles: operators.Roles | None = operators.FixedRoles(),
        acceptance: operators.Acceptance | None = operators.KeepBetter(),
        x0: ArrayLike | None = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, x0=x0, sampling=sampling, repair=repair, **options)
        self.k, self.b, self.s = k, b, s
        self.shares, self.dance_chance = shares, dance_chance
        if not callable(shares):
            _counts(self.pop_size, shares)
        if not callable(dance_chance):
            number("dance_chance", dance_chance, least=0, most=1)
        self.rolling = operator("rolling", rolling)
        self.dance = operator("dance", dance)
        self.breeding = operator("breeding", breeding)
        self.foraging = operator("foraging", foraging)
        self.stealing = operator("stealing", stealing)
        self.binary_step = operator("binary_step", binary_step)
        self.bounds = operator("bounds", bounds)
        self.neighbourhood = operator("neighbourhood", neighbourhood)
        self.velocity_revision = operator("velocity_revision", velocity_revision)
        self.local_search = operator("local_search", local_search)
        self.roles = operator("roles", roles)
        self.acceptance = operator("acceptance", acceptance)
        for name, readers in {
            "k": (rolling, binary_step),
            "b": (rolling, binary_step),
            "s": (stealing,),
        }.items():
            if isinstance(factor := vars(self)[name], Variable):
                factor.active &= any(readers)  # or a tuner would search in vain

    def _sample(self) -> np.ndarray:
        """The first population (Algorithm 2)."""
        genomes, keys = clipped(super()._sample(), self.lower, self.upper), self.layers.n_keys
        genomes[:, keys:] = genomes[:, keys:] >= 0.5
        return genomes

    def _look(self) -> Swarm:
        """Begin a generation: its leaders X^b, X* and X^w, and its factors."""
        swarm = self._parts.begin(**self._leaders())
        k, b, s = _now("k", self.k, swarm), _now("b", self.b, swarm), _now("s", self.s, swarm)
        self._parts.swarm = changed(swarm, k=k, b=b, s=s)
        return self._parts.swarm

    def _leaders(self) -> dict[str, np.ndarray]:
        leader = self.F.argmin()
        has_left_the_best = self.F[leader] > self.best_f  # as an `acceptance` may allow
        return self._parts.leaders(self.best_x if has_left_the_best else self.X[leader])

    def _trials_for(self, swarm: Swarm) -> np.ndarray:
        return self._checked_proposal()  # which has had its parts already

    def _propose(self) -> np.ndarray:
        """Algorithm 3: step(x), step(neighbour(x)), neighbour(step(x)), and the opposites."""
        parts, size = self._parts, len(self.X)
        if self.neighbourhood is None:
            return self._step(self.X, self._roles(size))
        roles = self._roles(2 * size)
        neighbours = clipped(parts.neighbours(self.X, block=1), self.lower, self.upper)
        steps = self._step(np.concatenate([self.X, neighbours]), roles)
        stepped = clipped(steps[:size], self.lower, self.upper)
        beside_steps = parts.neighbours(stepped, block=2)
        if self.binary_step is None:  # a beetle that has not moved would try its own place again
            has_moved = (stepped != self.X).any(axis=1)
            steps[:size] = np.where(has_moved[:, None], steps[:size], parts.neighbours(self.X, 0))
            parts.withdraw("neighbourhood", has_moved)
        return np.concatenate([steps, beside_steps, parts.opposites()])

    def _roles(self, rows: int) -> np.ndarray:
        """The role in each of so many rows. A neighbour has that of its beetle."""
        size, shares = len(self.X), self.shares
        counts = _counts(size, shares(self._parts.swarm) if callable(shares) else shares)
        roles = self.roles or operators.FixedRoles()
        found = returned(
            "roles", self._parts.whole("roles", roles, np.arange(rows), counts), (size,)
        )
        self.groups = found.astype(int)
        if (self.groups.clip(ROLLING, STEALING) != found).any():
            raise InputError(f"roles must return 0, 1, 2 or 3 for each beetle, not {found}")
        return np.concatenate([self.groups] * (rows // size))

    def _step(self, genomes: np.ndarray, roles: np.ndarray) -> np.ndarray:
        """Algorithm 1: each row's step on the keys and on the bits, as its role has it."""
        parts, swarm, rng = self._parts, self._parts.swarm, self.random_state
        size, beetles = swarm.n_keys, np.arange(len(genomes)) % len(self.X)
        keys, moved = genomes[:, :size].copy(), genomes[:, :size].copy()

        rows = np.flatnonzero(roles == ROLLING)  # lines 5–12
        previous = swarm.previous[beetles[rows], :size]
        moved[rows] = parts.by_row("rolling", self.rolling, rows, keys.take(rows, 0), previous)
        if self.dance is not None:
            dances = rng.random(len(rows)) < _now("dance_chance", self.dance_chance, swarm, most=1)
            parts.withdraw("rolling", dances)
            rows, previous = rows[dances], previous[dances]
            moved[rows] = parts.by_row("dance", self.dance, rows, keys.take(rows, 0), previous)

        rows = np.flatnonzero(roles == BREEDING)  # lines 13–15
        region = self._region(swarm.latest_best[:size], rows)
        moved[rows] = parts.by_row("breeding", self.breeding, rows, keys.take(rows, 0), region)

        rows = np.flatnonzero(roles == FORAGING)  # lines 16–18
        region = self._region(swarm.best[:size], rows)
        moved[rows] = parts.by_row("foraging", self.foraging, rows, keys.take(rows, 0), region)

        rows = np.flatnonzero(roles == STEALING)  # lines 19–21
        moved[rows] = parts.by_row("stealing", self.stealing, rows, keys.take(rows, 0))

        moved = parts.revised(keys, moved, roles == ROLLING)  # §4.2.4
        bits, previous = genomes[:, size:] >= 0.5, (swarm.previous[:, size:] >= 0.5)[beetles]
        rows = np.arange(len(genomes))
        bits = parts.by_row("binary_step", self.binary_step, rows, bits, previous, roles)
        return np.concatenate([moved, bits >= 0.5], axis=1)

    def _region(self, centre: np.ndarray, rows: np.ndarray) -> Region:
        swarm = self._parts.swarm
        if self.bounds is None:
            return swarm.lower, swarm.upper
        region = self._parts.whole("bounds", self.bounds, rows, centre)
        low, high = clipped(returned("bounds", region, (2, swarm.n_keys)), swarm.lower, swarm.upper)
        return low, high

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        """Each beetle moves to its best trial, or stays."""
        moves, beetles = values < np.inf, np.arange(len(values))
        if self.acceptance is not None:
            given = self.F.copy(), values.copy()
            moves &= self._parts.by_row("acceptance", self.acceptance, beetles, *given) != 0
        self.X, self.F = self.X.copy(), np.where(moves, values, self.F)
        self.X[moves] = trials[moves]


def _now(name: str, setting: Any, swarm: Swarm, most: float = np.inf) -> float:
    """A setting's value in this generation."""
    return number(name, setting(swarm), least=0, most=most) if callable(setting) else setting


def _counts(size: int, shares: Any) -> np.ndarray:
    """How many of so many beetles get each role."""
    if not hasattr(shares, "__len__") or len(shares) != 4:
        raise InputError(f"shares must be four numbers, not {shares!r}")
    return _apportioned(size, *shares).copy()


@lru_cache(maxsize=8)
def _apportioned(size: int, *shares: float) -> np.ndarray:
    if not sum(number("a share", share, least=0) for share in shares):
        raise InputError(f"shares must be four numbers that are not all 0, not {shares!r}")
    return np.diff(np.rint(np.cumsum(shares) / sum(shares) * size).astype(int), prepend=0)
