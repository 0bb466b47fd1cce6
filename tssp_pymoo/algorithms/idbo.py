"""The improved dung beetle optimizer of Chen et al. 2024, and the basic one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo import operators
from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.algorithms.options import operator, returned
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number, one_of
from tssp_pymoo.operators.binary_layer import ROLLING
from tssp_pymoo.operators.protocols import Region, Swarm
from tssp_pymoo.operators.pymoo_conventions import Tunable
from tssp_pymoo.solver.core.rows import clipped

COMPONENTS = (
    "sampling",
    "rolling",
    "dance",
    "breeding",
    "foraging",
    "stealing",
    "binary_step",
    "bounds",
    "neighbourhood",
    "velocity_revision",
    "local_search",
)
_STEPS = ("rolling", "breeding", "foraging", "stealing")
_OBSTACLE_CHANCE = 0.1


class IDBO(ArrayAlgorithm):
    """The improved dung beetle optimizer of Chen et al. 2024, as a pymoo algorithm.

    It minimises one objective over real and binary variables. In each generation every beetle
    takes a step (Algorithm 1), and keeps its best trial if that is better. The defaults are as
    published, and suit the TSSP only. A run has 300 generations by default, and a limit on
    evaluations is kept exactly.

    The operators are in `tssp_pymoo.operators`, and any function with the right call can replace
    one. `None` switches one off: a uniform start, no step, or the whole box as the region.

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
    neighbourhood : Neighbourhood, default CauchyGaussNeighbourhood()
        It gives each beetle two more trials (Algorithm 3, Eq. 32 and 33).
    velocity_revision : VelocityRevision, default RankVelocityRevision()
        It revises the steps on the keys (Eq. 34 and 35).
    local_search : LocalSearch, optional
        After each generation it starts from the best beetle. The paper has none.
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
    k, b, s = Tunable((0.0, 0.2)), Tunable((0.0, 1.0)), Tunable((0.0, 2.0))  # Table 4's ranges

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        k: float = Swarm.k,
        b: float = Swarm.b,
        s: float = Swarm.s,
        shares: Sequence[float] = (6, 6, 7, 11),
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
        x0: ArrayLike | None = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, x0=x0, sampling=sampling, repair=repair, **options)
        self.k, self.b, self.s = k, b, s
        self.groups = _groups(self.pop_size, shares)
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
        for name, readers in {
            "k": (rolling, binary_step),
            "b": (rolling, binary_step),
            "s": (stealing,),
        }.items():
            vars(self)[name].active &= any(readers)  # or a tuner would search in vain

    def _sample(self) -> np.ndarray:
        genomes, keys = clipped(super()._sample(), self.lower, self.upper), self.layers.n_keys
        genomes[:, keys:] = genomes[:, keys:] >= 0.5
        return genomes

    def _start(self) -> None:
        if len(self.groups) != self.pop_size:
            self._shares = getattr(self, "_shares", np.bincount(self.groups, minlength=4).tolist())
            self.groups = _groups(self.pop_size, self._shares)

    def _view_for_parts(self) -> Swarm:
        self._swarm = self._parts.swarm(self.X[self.F.argmin()], k=self.k, b=self.b, s=self.s)
        return self._swarm

    def _trials_with_parts(self, swarm: Swarm) -> np.ndarray:
        # Its own proposal has the steps revised, and those of the neighbours.
        steps = self._checked_proposal()
        return self._parts.with_neighbours(steps, swarm, busy_idlers=self.binary_step is None)

    def _propose(self) -> np.ndarray:
        if self.neighbourhood is None:
            return self._step(self.X, self._swarm)
        neighbours = clipped(self._parts.neighbours(self.X, self._swarm), self.lower, self.upper)
        return self._step(np.concatenate([self.X, neighbours]), self._swarm)

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        better = values < self.F
        self.X, self.F = np.where(better[:, None], trials, self.X), np.minimum(values, self.F)

    def _step(self, genomes: np.ndarray, swarm: Swarm) -> np.ndarray:
        """The genomes after Algorithm 1's step: the population, or two copies of it in a row."""
        keys, beetles = genomes[:, : swarm.n_keys].copy(), np.arange(len(genomes)) % self.pop_size
        groups, (moved, dancers) = self.groups[beetles], self._step_keys(keys, swarm)
        if self._log:
            self._credit_steps(groups, dancers)
        moved = self._parts.revised(keys, moved, groups == ROLLING, swarm)
        if not self.layers.n_bits:
            return moved
        bits, previous = (rows[:, swarm.n_keys :] >= 0.5 for rows in (genomes, swarm.previous))
        bits = self._moved("binary_step", bits, previous[beetles], groups, swarm)
        return np.hstack([moved, bits >= 0.5])

    def _credit_steps(self, groups: np.ndarray, dancers: np.ndarray) -> None:
        rows = {name: np.flatnonzero(groups == group) for group, name in enumerate(_STEPS)}
        rows["rolling"], rows["dance"] = rows["rolling"][~dancers], rows["rolling"][dancers]
        rows["binary_step"] = np.arange(len(groups) if self.layers.n_bits else 0)
        for name, own in rows.items():
            if getattr(self, name) is not None and len(own):
                self._parts.credit(name, own)

    def _step_keys(self, keys: np.ndarray, swarm: Swarm) -> tuple[np.ndarray, np.ndarray]:
        """The keys after each group's step, and which of the rolling rows have danced."""
        size, edges = swarm.n_keys, np.searchsorted(self.groups, np.arange(5)).tolist()
        moved = keys.reshape(len(keys) // self.pop_size, self.pop_size, size).copy()
        for name, (first, last) in zip(_STEPS, pairwise(edges), strict=True):
            group = moved[:, first:last]
            own = group.reshape(len(moved) * (last - first), size)
            if name == "rolling":
                previous = np.tile(swarm.previous[:last, :size], (len(moved), 1))
                own, dancers = self._roll(own, previous, swarm)
            elif name == "stealing":
                own = self._moved(name, own, swarm)
            else:
                centre = swarm.latest_best if name == "breeding" else swarm.best
                own = self._moved(name, own, self._region(centre[:size], swarm), swarm)
            group[:] = own.reshape(group.shape)
        return moved.reshape(keys.shape), dancers

    def _roll(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm
    ) -> tuple[np.ndarray, np.ndarray]:
        rolled = self._moved("rolling", keys.copy(), previous, swarm)
        blocked = np.zeros(len(keys), bool)
        if self.dance is not None:
            blocked = self.random_state.random(len(keys)) < _OBSTACLE_CHANCE
            rolled[blocked] = self._moved("dance", keys[blocked], previous[blocked], swarm)
        return rolled, blocked

    def _moved(self, name: str, rows: np.ndarray, *arguments: Any) -> np.ndarray:
        """What the operator of this name makes of the rows, if there are both."""
        step = getattr(self, name)
        if step is None or not rows.size:
            return rows
        return returned(name, step(rows, *arguments, self.random_state), rows.shape)

    def _region(self, centre: np.ndarray, swarm: Swarm) -> Region:
        if self.bounds is None:
            return swarm.lower, swarm.upper
        region = self.bounds(centre, swarm, self.random_state)
        limits = returned("bounds", region, (2, swarm.n_keys))
        low, high = clipped(limits, swarm.lower, swarm.upper)
        return low, high


class _ByReading:
    """The default of an operator that `reading` chooses. None would switch it off."""

    def __repr__(self) -> str:
        return "by reading"


_BY_READING: Any = _ByReading()


class DBO(IDBO):
    """The basic dung beetle optimizer (§4.1): `IDBO` with the basic operators.

    As there, `None` switches an operator off.

    Parameters
    ----------
    pop_size : int, default 80
        The number of beetles.
    reading : "paper" or "code", default "paper"
        "code" is that of DBO's authors, with `ProportionalBounds(signed=True)` and
        `GaussianForaging(scalar=True)` as the defaults.
    k : float, default 0.1
        The rolling step's weight of a beetle's last place.
    b : float, default 0.3
        Its weight of the beetle's distance from the worst.
    s : float, default 0.5
        The factor of the stealing step.
    shares : four floats, default (6, 6, 7, 11)
        The proportions of rolling, breeding, foraging and stealing beetles.
    sampling : Sampling, pymoo's, array or Population, default UniformSampling()
        The first population.
    rolling, breeding, stealing, binary_step : operators
        The steps of those names, with the same defaults as in `IDBO`.
    dance : Dance, default TangentDance()
        What a rolling beetle does at an obstacle (Eq. 19).
    foraging : RegionStep, default GaussianForaging, by `reading`
        The foraging beetles' step on the keys (Eq. 23).
    bounds : Bounds, default ProportionalBounds, by `reading`
        The regions in which beetles breed and forage (Eq. 21 and 22).
    neighbourhood, velocity_revision, local_search : operators, optional
        IDBO's further parts. By default there are none.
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
    """

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        reading: Literal["paper", "code"] = "paper",
        k: float = 0.1,
        b: float = 0.3,
        s: float = 0.5,
        shares: Sequence[float] = (6, 6, 7, 11),
        sampling: Any = operators.UniformSampling(),
        rolling: operators.Rolling | None = operators.DeflectedRolling(),
        dance: operators.Dance | None = operators.TangentDance(),
        breeding: operators.RegionStep | None = operators.UniformBreeding(),
        foraging: operators.RegionStep | None = _BY_READING,
        stealing: operators.Stealing | None = operators.GaussianStealing(),
        binary_step: operators.BinaryStep | None = operators.HammingStep(),
        bounds: operators.Bounds | None = _BY_READING,
        neighbourhood: operators.Neighbourhood | None = None,
        velocity_revision: operators.VelocityRevision | None = None,
        local_search: operators.LocalSearch | None = None,
        x0: ArrayLike | None = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        one_of("reading", reading, ("paper", "code"))
        if foraging is _BY_READING:
            foraging = operators.GaussianForaging(scalar=reading == "code")
        if bounds is _BY_READING:
            bounds = operators.ProportionalBounds(signed=reading == "code")
        super().__init__(
            pop_size,
            k=k,
            b=b,
            s=s,
            shares=shares,
            sampling=sampling,
            rolling=rolling,
            dance=dance,
            breeding=breeding,
            foraging=foraging,
            stealing=stealing,
            binary_step=binary_step,
            bounds=bounds,
            neighbourhood=neighbourhood,
            velocity_revision=velocity_revision,
            local_search=local_search,
            x0=x0,
            repair=repair,
            **options,
        )


def idbo_moves(pop_size: int = 30, **options: Any) -> IDBO:
    """IDBO with moves of orders in Algorithm 3. The steps would undo them, so they are off.

    `experiments/tuning.py` chose this, on generated lists.
    """
    parts: dict[str, Any] = dict.fromkeys([*_STEPS, "dance", "binary_step", "velocity_revision"])
    parts["neighbourhood"] = operators.OrderMoves()
    return IDBO(pop_size, **parts | options)


def _groups(size: int, shares: Sequence[float]) -> np.ndarray:
    """Each beetle's group."""
    if np.shape(shares) != (4,) or not sum(number("a share", s, least=0) for s in shares):
        raise InputError(f"shares must be four numbers that are not all 0, not {shares!r}")
    edges = np.rint(np.cumsum(shares) / sum(shares) * size).astype(int)
    return np.repeat(np.arange(4), np.diff(edges, prepend=0))
