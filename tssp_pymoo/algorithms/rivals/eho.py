"""The elk herd optimizer (Al-Betar et al. 2024), which is not elephant herding."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tssp_pymoo.algorithms.base import ArrayAlgorithm
from tssp_pymoo.algorithms.budget import PAPER_POPULATION
from tssp_pymoo.algorithms.rivals.roulette import roulette
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.operators.protocols import LocalSearch, Neighbourhood, VelocityRevision
from tssp_pymoo.operators.pymoo_conventions import Tunable


class EHO(ArrayAlgorithm):
    """The elk herd optimizer. The rest join the harems of the best, and calves compete with all.

    Parameters
    ----------
    pop_size : int, default 80
        The size of the herd.
    bull_rate : float, default 0.2
        The share of it that are bulls, from 0 to 1. There is always one.
    reading : "herd" or "harem", default "herd"
        A member's mate has a random rank up to the size of its harem. That rank is counted in the
        whole herd, as most public ports do, or within the harem.
    x0 : array, optional
        A genome to put in the first population, such as `problem.encode(schedule)`.
    sampling : Sampling, pymoo's, array or Population, optional
        The first population. By default it is uniform.
    repair : pymoo's Repair, optional
        It changes every trial, before that is cut to the box and evaluated.
    neighbourhood, velocity_revision, local_search : operators, optional
        IDBO's parts, as in `ArrayAlgorithm`. By default there are none.
    **options
        Those of pymoo's `Algorithm`, such as `termination`, `callback` and `seed`.

    Raises
    ------
    InputError
        If an option's value is not valid.
    TypeError
        If there is no option of that name.
    """

    bull_rate = Tunable((0.05, 0.5), most=1)

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        bull_rate: float = 0.2,
        reading: Literal["herd", "harem"] = "herd",
        x0: ArrayLike | None = None,
        sampling: Any = None,
        repair: Any = None,
        neighbourhood: Neighbourhood | None = None,
        velocity_revision: VelocityRevision | None = None,
        local_search: LocalSearch | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            pop_size,
            x0=x0,
            sampling=sampling,
            repair=repair,
            neighbourhood=neighbourhood,
            velocity_revision=velocity_revision,
            local_search=local_search,
            **options,
        )
        one_of("reading", reading, ("herd", "harem"))
        self.bull_rate, self.reading = bull_rate, reading

    def _start(self) -> None:
        self._keep_best(self.X[:0], self.F[:0])

    def _propose(self) -> np.ndarray:
        rng, size = self.random_state, self.pop_size
        count = max(1, round(self.bull_rate * size))
        bulls, members = self.X[:count], self.X[count:]
        anyone = self.X[rng.integers(size, size=count)]
        bull_calves = bulls + rng.random(bulls.shape) * (anyone - bulls)
        harem = roulette(self.F[:count], len(members), rng)
        sizes = np.bincount(harem, minlength=count)
        ranks = rng.integers(sizes[harem])
        if self.reading == "harem":
            ranks = (
                count + np.argsort(harem, kind="stable")[(sizes.cumsum() - sizes)[harem] + ranks]
            )
        member_calves = bulls[harem] + rng.uniform(-2, 2, members.shape) * (self.X[ranks] - members)
        return np.vstack([bull_calves, member_calves])

    def _accept(self, trials: np.ndarray, values: np.ndarray) -> None:
        self._keep_best(trials, values)
