"""The improved dung beetle optimizer of Chen et al. 2024, and the basic one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pymoo.core.sampling import Sampling as PymooSampling

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.binary_layer import ROLLING, step_bits
from tssp_pymoo.algorithms.budget import PAPER_POPULATION, evaluations_left, progress
from tssp_pymoo.algorithms.continuous_layer import Region, breed, forage, roll, steal
from tssp_pymoo.core.rows import clipped
from tssp_pymoo.model.errors import InputError, number
from tssp_pymoo.operators import protocols
from tssp_pymoo.operators.bounds import CentredBounds, ProportionalBounds
from tssp_pymoo.operators.dance import SineCosineDance, TangentDance
from tssp_pymoo.operators.neighbourhood import CauchyGaussNeighbourhood
from tssp_pymoo.operators.protocols import Swarm
from tssp_pymoo.operators.sampling import HybridSampling, UniformSampling, count_keys
from tssp_pymoo.operators.velocity import RankVelocityRevision
from tssp_pymoo.problems.tssp import TSSP

_OBSTACLE_CHANCE = 0.1


class IDBO(ArrayAlgorithm):
    """The published algorithm: 80 beetles and, unless told otherwise, 300 generations.

    `shares` splits the beetles into rolling, breeding, foraging and stealing ones. `None`
    switches an operator off: uniform sampling, no dancing, the whole box as the region.
    Other keywords are those of pymoo's `Algorithm`.
    """

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        k: float = 0.16,
        b: float = 0.1,
        s: float = 2.0,
        shares: Sequence[float] = (6, 6, 7, 11),
        sampling: protocols.Sampling | PymooSampling | None = HybridSampling(),
        dance: protocols.Dance | None = SineCosineDance(),
        bounds: protocols.Bounds | None = CentredBounds(),
        neighbourhood: protocols.Neighbourhood | None = CauchyGaussNeighbourhood(),
        velocity_revision: protocols.VelocityRevision | None = RankVelocityRevision(),
        local_search: protocols.LocalSearch | None = None,
        **options: Any,
    ) -> None:
        super().__init__(pop_size, **options)
        self.k, self.b = number("k", k, least=0), number("b", b, least=0)
        self.s = number("s", s, least=0)
        self.groups = _groups(self.pop_size, shares)
        self.sampling = _operator("sampling", sampling)
        self.dance = _operator("dance", dance)
        self.bounds = _operator("bounds", bounds)
        self.neighbourhood = _operator("neighbourhood", neighbourhood)
        self.velocity_revision = _operator("velocity_revision", velocity_revision)
        self.local_search = _operator("local_search", local_search)

    def _sample(self) -> np.ndarray:
        sampling, rng = self.sampling or UniformSampling(), self.random_state
        if isinstance(sampling, PymooSampling):
            genomes = sampling(self.problem, self.pop_size, random_state=rng).get("X")
        else:
            genomes = sampling(self.problem, self.pop_size, rng)
        return self._legal(_returned("sampling", genomes, (self.pop_size, self.problem.n_var)))

    def _start(self) -> None:
        self._previous = self.X
        self._latest_best, self._worst = self.X[self.F.argmin()], self.X[self.F.argmax()]
        self._searching = False

    def _propose(self) -> np.ndarray:
        swarm = self._swarm()
        if self._searching:
            return self._search(swarm)
        if self.neighbourhood is None:
            return self._step(self.X, swarm)
        # Algorithm 3: step(x), step(neighbour(x)), neighbour(step(x)), and the opposites.
        stepped = self._step(np.concatenate([self.X, self._neighbours(self.X, swarm)]), swarm)
        trials = [stepped, self._neighbours(stepped[: self.pop_size], swarm)]
        if hasattr(self.neighbourhood, "opposites"):
            opposites = self.neighbourhood.opposites(swarm)
            shape = (len(opposites), self.problem.n_var)
            trials.append(self._legal(_returned("opposites", opposites, shape)))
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
        keys = count_keys(self.problem)
        return Swarm(
            genomes=_read_only(self.X),
            previous=_read_only(self._previous),
            best=_read_only(self.X[self.F.argmin()]),
            latest_best=_read_only(self._latest_best),
            worst=_read_only(self._worst),
            lower=_read_only(self.problem.xl[:keys]),
            upper=_read_only(self.problem.xu[:keys]),
            progress=progress(self),
            keys_are_sorted=isinstance(self.problem, TSSP),
        )

    def _step(self, genomes: np.ndarray, swarm: Swarm) -> np.ndarray:
        """Algorithm 1, for the population or for two copies of it, one after the other."""
        keys, rng = genomes[:, : swarm.n_keys].copy(), self.random_state
        copies = len(genomes) // self.pop_size
        moved = self._step_keys(keys.reshape(copies, self.pop_size, swarm.n_keys), swarm)
        moved = moved.reshape(keys.shape)
        if self.velocity_revision is not None:
            rolling = np.tile(self.groups == ROLLING, copies)
            revised = self.velocity_revision(keys, moved, rolling, swarm, rng)
            moved = _returned("velocity_revision", revised, keys.shape)
        moved = clipped(moved, swarm.lower, swarm.upper)
        if genomes.shape[1] == swarm.n_keys:
            return moved
        return np.hstack([moved, step_bits(genomes, self.groups, swarm, self.k, self.b, rng)])

    def _step_keys(self, keys: np.ndarray, swarm: Swarm) -> np.ndarray:
        rng, edges = self.random_state, np.searchsorted(self.groups, np.arange(5))
        rolling, breeding, foraging, stealing = (keys[:, a:b] for a, b in pairwise(edges))
        best, latest_best, worst = (
            genome[: swarm.n_keys] for genome in (swarm.best, swarm.latest_best, swarm.worst)
        )
        previous = swarm.previous[: edges[1], : swarm.n_keys]
        rolled = roll(rolling, previous, worst, self.k, self.b, rng)
        if self.dance is not None:
            blocked = np.nonzero(rng.random(rolling.shape[:2]) < _OBSTACLE_CHANCE)
            if len(dancers := rolling[blocked]):
                danced = self.dance(dancers, previous[blocked[1]], swarm, rng)
                rolled[blocked] = _returned("dance", danced, dancers.shape)
        moved = [
            rolled,
            breed(breeding, latest_best, self._region(latest_best, swarm), rng),
            forage(foraging, self._region(best, swarm), rng),
            steal(stealing, best, latest_best, self.s, rng),
        ]
        return np.concatenate(moved, axis=1)

    def _region(self, centre: np.ndarray, swarm: Swarm) -> Region:
        if self.bounds is None:
            return swarm.lower, swarm.upper
        region = self.bounds(centre, swarm, self.random_state)
        low, high = _returned("bounds", region, (2, swarm.n_keys))
        return np.maximum(low, swarm.lower), np.minimum(high, swarm.upper)

    def _neighbours(self, genomes: np.ndarray, swarm: Swarm) -> np.ndarray:
        neighbours = self.neighbourhood(genomes.copy(), swarm, self.random_state)
        return self._legal(_returned("neighbourhood", neighbours, genomes.shape))

    def _search(self, swarm: Swarm) -> np.ndarray:
        budget = evaluations_left(self) - 1  # one is kept for the result
        genome, used = self.local_search(
            self.problem, swarm.best.copy(), budget, swarm, self.random_state
        )
        self.evaluator.n_eval += used
        return self._legal(_returned("local_search", genome, swarm.best.shape)[None])

    def _legal(self, genomes: np.ndarray) -> np.ndarray:
        """Inside the box, with bits at exactly 0 or 1."""
        genomes, keys = clipped(genomes, self.problem.xl, self.problem.xu), count_keys(self.problem)
        genomes[:, keys:] = genomes[:, keys:] >= 0.5
        return genomes


class DBO(IDBO):
    """The basic dung beetle optimizer (§4.1). It takes the keywords of `IDBO`."""

    def __init__(self, pop_size: int = PAPER_POPULATION, **options: Any) -> None:
        basic: dict[str, Any] = {
            "k": 0.1,
            "b": 0.3,
            "s": 0.5,
            "sampling": UniformSampling(),
            "dance": TangentDance(),
            "bounds": ProportionalBounds(),
            "neighbourhood": None,
            "velocity_revision": None,
        }
        super().__init__(pop_size, **basic | options)


def _groups(size: int, shares: Sequence[float]) -> np.ndarray:
    """Each beetle's group."""
    if np.shape(shares) != (4,) or not sum(number("a share", s, least=0) for s in shares):
        raise InputError(f"shares must be four numbers that are not all 0, not {shares!r}")
    edges = np.rint(np.cumsum(shares) / sum(shares) * size).astype(int)
    return np.repeat(np.arange(4), np.diff(edges, prepend=0))


def _operator(name: str, operator: Any) -> Any:
    if isinstance(operator, type):
        raise InputError(f"{name} must be an object: write {operator.__name__}()")
    if operator is not None and not callable(operator):
        raise InputError(f"{name} must be an operator or None, not {operator!r}")
    return operator


def _returned(name: str, result: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = np.asarray(result, float)
    if array.shape != shape:
        raise InputError(f"{name} must return shape {shape}, not {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} returned NaN")
    return array


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
