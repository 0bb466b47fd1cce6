"""The improved dung beetle optimizer of Chen et al. 2024, and the basic one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from tssp_pymoo import operators
from tssp_pymoo.algorithms.base import ArrayAlgorithm, returned
from tssp_pymoo.algorithms.budget import PAPER_POPULATION, evaluations_left
from tssp_pymoo.algorithms.options import operator
from tssp_pymoo.core.rows import clipped
from tssp_pymoo.model.errors import InputError, number
from tssp_pymoo.operators.binary_layer import ROLLING
from tssp_pymoo.operators.protocols import Region, Swarm
from tssp_pymoo.operators.tuning import Tunable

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
    """The published algorithm: 80 beetles and, unless told otherwise, 300 generations.

    `shares` splits the beetles into rolling, breeding, foraging and stealing ones. `None`
    switches an operator off: uniform sampling, no step, the whole box as the region.
    Other keywords are those of `ArrayAlgorithm` and of pymoo's `Algorithm`.
    """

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
        **options: Any,
    ) -> None:
        super().__init__(pop_size, sampling=sampling, **options)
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
        return self._legal(super()._sample())

    def _start(self) -> None:
        self._previous = self.X
        self._latest_best, self._worst = self.X[self.F.argmin()], self.X[self.F.argmax()]
        self._searching = False

    def _replaced(self, rows: np.ndarray) -> None:
        self._previous = self._previous.copy()
        self._previous[rows] = self.X[rows]

    def _propose(self) -> np.ndarray:
        swarm = self._swarm()
        if self._searching:
            return self._search(swarm)
        if self.neighbourhood is None:
            return self._step(self.X, swarm)
        # Algorithm 3: step(x), step(neighbour(x)), neighbour(step(x)), and the opposites.
        stepped = self._step(np.concatenate([self.X, self._neighbours(self.X, swarm)]), swarm)
        trials = [stepped, self._neighbours(stepped[: self.pop_size], swarm)]
        if self.binary_step is None:
            # A beetle whose steps are all switched off has nothing to learn from step(x).
            idle = np.flatnonzero((stepped[: self.pop_size] == self.X).all(axis=1))
            stepped[idle] = self._neighbours(self.X, swarm)[idle]
        if hasattr(self.neighbourhood, "opposites"):
            opposites = self.neighbourhood.opposites(swarm)
            shape = (len(opposites), self.layers.n_var)
            trials.append(self._legal(returned("opposites", opposites, shape)))
        return np.concatenate(trials)

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> bool:
        leader = self.F.argmin()
        if self._searching:
            if values[0] < self.F[leader]:
                self.X, self.F = self.X.copy(), self.F.copy()
                self.X[leader], self.F[leader] = trials[0], values[0]
            self._searching = False
            return True
        size = self.pop_size
        own = size if self.neighbourhood is None else 3 * size
        chosen = values[:own].reshape(-1, size).argmin(axis=0) * size + np.arange(size)
        if len(values) > own and values[own:].min() < values[chosen[leader]]:
            chosen[leader] = own + values[own:].argmin()
        latest, values = trials[chosen], values[chosen]
        self._latest_best, self._worst = latest[values.argmin()], latest[values.argmax()]
        better = values < self.F
        self._previous = self.X
        self.X, self.F = np.where(better[:, None], latest, self.X), np.minimum(values, self.F)
        self._searching = self.local_search is not None
        return not self._searching

    def _swarm(self) -> Swarm:
        keys = self.layers.n_keys
        return Swarm(
            genomes=_read_only(self.X),
            previous=_read_only(self._previous),
            best=_read_only(self.X[self.F.argmin()]),
            latest_best=_read_only(self._latest_best),
            worst=_read_only(self._worst),
            lower=_read_only(self.lower[:keys]),
            upper=_read_only(self.upper[:keys]),
            progress=self.progress,
            keys_are_sorted=self.layers.keys_are_sorted,
            values=_read_only(self.F),
            problem=self._flat,
            k=self.k,
            b=self.b,
            s=self.s,
        )

    def _step(self, genomes: np.ndarray, swarm: Swarm) -> np.ndarray:
        """Algorithm 1, for the population or for two copies of it, one after the other."""
        keys, beetles = genomes[:, : swarm.n_keys].copy(), np.arange(len(genomes)) % self.pop_size
        groups, moved = self.groups[beetles], self._step_keys(keys, swarm)
        if self.velocity_revision is not None:
            revised = self.velocity_revision(
                keys, moved, groups == ROLLING, swarm, self.random_state
            )
            moved = returned("velocity_revision", revised, keys.shape)
        moved = clipped(moved, swarm.lower, swarm.upper)
        if not self.layers.n_bits:
            return moved
        bits, previous = (rows[:, swarm.n_keys :] >= 0.5 for rows in (genomes, swarm.previous))
        bits = self._moved("binary_step", bits, previous[beetles], groups, swarm)
        return np.hstack([moved, bits >= 0.5])

    def _step_keys(self, keys: np.ndarray, swarm: Swarm) -> np.ndarray:
        size, edges = swarm.n_keys, np.searchsorted(self.groups, np.arange(5)).tolist()
        moved = keys.reshape(len(keys) // self.pop_size, self.pop_size, size).copy()
        for name, (first, last) in zip(_STEPS, pairwise(edges), strict=True):
            group = moved[:, first:last]
            own = group.reshape(len(moved) * (last - first), size)
            if name == "rolling":
                own = self._roll(own, np.tile(swarm.previous[:last, :size], (len(moved), 1)), swarm)
            elif name == "stealing":
                own = self._moved(name, own, swarm)
            else:
                centre = swarm.latest_best if name == "breeding" else swarm.best
                own = self._moved(name, own, self._region(centre[:size], swarm), swarm)
            group[:] = own.reshape(group.shape)
        return moved.reshape(keys.shape)

    def _roll(self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm) -> np.ndarray:
        rolled = self._moved("rolling", keys.copy(), previous, swarm)
        if self.dance is not None:
            blocked = self.random_state.random(len(keys)) < _OBSTACLE_CHANCE
            rolled[blocked] = self._moved("dance", keys[blocked], previous[blocked], swarm)
        return rolled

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
        low, high = returned("bounds", region, (2, swarm.n_keys))
        return np.maximum(low, swarm.lower), np.minimum(high, swarm.upper)

    def _neighbours(self, genomes: np.ndarray, swarm: Swarm) -> np.ndarray:
        neighbours = self.neighbourhood(genomes.copy(), swarm, self.random_state)
        return self._legal(returned("neighbourhood", neighbours, genomes.shape))

    def _search(self, swarm: Swarm) -> np.ndarray:
        budget = evaluations_left(self) - 1  # one is kept for the result
        genome, used = self.local_search(
            self._flat, swarm.best.copy(), budget, swarm, self.random_state
        )
        self.evaluator.n_eval += used
        return self._legal(returned("local_search", genome, swarm.best.shape)[None])

    def _legal(self, genomes: np.ndarray) -> np.ndarray:
        """Inside the box, with bits at exactly 0 or 1."""
        genomes, keys = clipped(genomes, self.lower, self.upper), self.layers.n_keys
        genomes[:, keys:] = genomes[:, keys:] >= 0.5
        return genomes


class DBO(IDBO):
    """The basic dung beetle optimizer (§4.1). It takes the keywords of `IDBO`."""

    def __init__(self, pop_size: int = PAPER_POPULATION, **options: Any) -> None:
        basic: dict[str, Any] = {
            "k": 0.1,
            "b": 0.3,
            "s": 0.5,
            "sampling": operators.UniformSampling(),
            "dance": operators.TangentDance(),
            "bounds": operators.ProportionalBounds(),
            "neighbourhood": None,
            "velocity_revision": None,
        }
        super().__init__(pop_size, **basic | options)


def idbo_moves(pop_size: int = 30, **options: Any) -> IDBO:
    """Algorithm 3 with moves of orders. The steps would undo them, so they are off.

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


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
