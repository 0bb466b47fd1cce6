"""What IDBO asks of its parts. Any function or object with the right call will do.

Arrays have a row per beetle, or two where a beetle and its neighbour both take the step.
An operator returns new arrays and draws only from `rng`. IDBO cuts whatever it returns to the box.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

Region = tuple[np.ndarray, np.ndarray]
"""The lower and the upper keys."""


@dataclass(frozen=True, kw_only=True)
class Swarm:
    """What operators may read in one generation. A genome is `n_keys` keys, then its bits."""

    genomes: np.ndarray
    """Each beetle's best so far."""
    previous: np.ndarray
    """The same, one generation earlier."""
    best: np.ndarray
    """X^b, the best genome found."""
    latest_best: np.ndarray
    """X*, the best of the latest trials."""
    worst: np.ndarray
    """X^w, the worst of the latest trials."""
    lower: np.ndarray
    """The box of the keys."""
    upper: np.ndarray
    progress: float
    """t/T, from 0 to 1."""
    keys_are_sorted: bool
    """Whether only the order of the keys matters, as in the TSSP."""
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    """Of `genomes`. One that breaks a constraint has 1e200 times its violation."""
    problem: Problem = None
    k: float = 0.16
    b: float = 0.1
    s: float = 2.0

    @property
    def n_keys(self) -> int:
        return len(self.lower)

    @property
    def keys(self) -> np.ndarray:
        return self.genomes[:, : self.n_keys]


class Sampling(Protocol):
    def __call__(self, problem: Problem, size: int, rng: Generator, /) -> np.ndarray:
        """The first `size` genomes."""


class Rolling(Protocol):
    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """New keys for the rolling beetles."""


class Dance(Protocol):
    def __call__(
        self, keys: np.ndarray, previous: np.ndarray, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """New keys for the rolling beetles that met an obstacle."""


class Bounds(Protocol):
    def __call__(self, centre: np.ndarray, swarm: Swarm, rng: Generator, /) -> Region:
        """The breeding or foraging region around `centre`."""


class RegionStep(Protocol):
    def __call__(
        self, keys: np.ndarray, region: Region, swarm: Swarm, rng: Generator, /
    ) -> np.ndarray:
        """New keys for the breeding or the foraging beetles. `Bounds` gave the region."""


class Stealing(Protocol):
    def __call__(self, keys: np.ndarray, swarm: Swarm, rng: Generator, /) -> np.ndarray:
        """New keys for the stealing beetles."""


class BinaryStep(Protocol):
    def __call__(
        self,
        bits: np.ndarray,
        previous: np.ndarray,
        groups: np.ndarray,
        swarm: Swarm,
        rng: Generator,
        /,
    ) -> np.ndarray:
        """New bits for all beetles. Groups 0 to 3 are rolling, breeding, foraging, stealing."""


class Neighbourhood(Protocol):
    """It may also have `opposites(swarm)`, which gives more trials for the best beetle."""

    def __call__(self, genomes: np.ndarray, swarm: Swarm, rng: Generator, /) -> np.ndarray:
        """One neighbour of each genome."""


class VelocityRevision(Protocol):
    def __call__(
        self,
        keys: np.ndarray,
        trials: np.ndarray,
        rolling: np.ndarray,
        swarm: Swarm,
        rng: Generator,
        /,
    ) -> np.ndarray:
        """Revised trial keys. `rolling` marks the rows of rolling beetles."""


class LocalSearch(Protocol):
    def __call__(
        self, problem: Problem, genome: np.ndarray, budget: float, swarm: Swarm, rng: Generator, /
    ) -> tuple[np.ndarray, int]:
        """A genome found from `genome`, and the evaluations that took: at most `budget`.

        IDBO evaluates the genome itself, and keeps it if it is better.
        """
