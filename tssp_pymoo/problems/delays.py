"""The sampled delays that a problem's genomes all meet, and the measure over them."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rail.delays import Delays, delays_in
from tssp_pymoo.model.values.checks import number, whole
from tssp_pymoo.solver.core.places import place_of
from tssp_pymoo.solver.core.timing.delays import SETBACK

SCENARIOS = 30
_MOST_SETBACKS = 5_000_000  # orders times scenarios, which take 400 MB
_AT_ONCE = 2_000_000  # done times that are held before their mean is taken


@dataclass(frozen=True)
class Uncertainty:
    """Some runs with delays. They are those of `simulate`, from the seed of `first` on."""

    first: Delays
    scenarios: int
    risk: float

    @classmethod
    def of(cls, delays: Any, scenarios: Any, risk: Any, size: int) -> Self | None:
        """The checked options of a `TSSP` of so many orders, or None if it has no delays."""
        if delays is None:
            for name, value in (("scenarios", scenarios), ("risk", risk)):
                if value is not None:
                    raise InputError(
                        f'{name} is {value}, which needs delays, as in {{"jitter": 2}}'
                    )
            return None
        if (risk := number("risk", 0 if risk is None else risk, least=0, most=1)) == 1:
            raise InputError("risk must be below 1: 0.9 is the mean of the worst tenth")
        count = _checked_count(SCENARIOS if scenarios is None else scenarios, size)
        return cls(delays_in("delays", delays, seed=1), count, risk)

    def afresh(self, scenarios: int, size: int) -> Self:
        """So many other scenarios of the same kind."""
        first = replace(self.first, seed=self.first.seed + self.scenarios)
        return replace(self, first=first, scenarios=_checked_count(scenarios, size))

    def setbacks(self, instance: Instance) -> np.ndarray:
        """By scenario and place."""
        return _setbacks(tuple(order.id for order in instance.waiting), self.first, self.scenarios)

    def means(
        self, run: Callable[[slice], Sequence[np.ndarray]], count: int, size: int
    ) -> list[np.ndarray]:
        """By row: the means over the scenarios that count, which are the worst by the row's total.

        `run` gives arrays by row, scenario and value, for some of `count` rows of `size` orders.
        The total is the first value of the first.
        """
        rows = max(_AT_ONCE // (self.scenarios * max(size, 1)), 1)
        worst = (1 - self.risk) * self.scenarios
        # Where that is no whole number, the last one counts in part.
        by_rank, means = np.clip(worst - np.arange(self.scenarios), 0, 1) / worst, []
        for first in range(0, max(count, 1), rows):
            found = run(slice(first, first + rows))
            ranks = np.argsort(np.argsort(-found[0][..., 0], axis=1, kind="stable"), axis=1)
            means.append([np.einsum("rs,rsv->rv", by_rank[ranks], own) for own in found])
        return list(map(np.concatenate, zip(*means, strict=True)))


def _checked_count(scenarios: Any, size: int) -> int:
    return whole("scenarios", scenarios, least=1, most=_MOST_SETBACKS // max(size, 1))


@functools.lru_cache(maxsize=4)  # a study asks for the same in each run
def _setbacks(orders: tuple[str, ...], first: Delays, scenarios: int) -> np.ndarray:
    setbacks = np.zeros((scenarios, 2 * len(orders)), SETBACK)
    for count, row in enumerate(setbacks):
        delays = replace(first, seed=first.seed + count)
        for order, name in enumerate(orders):
            for picks_up in (True, False):
                there, jitter, on = delays.at(name, picks_up)
                before, after = (stalls[0][::-1] if stalls else (0, 0) for stalls in (there, on))
                row[place_of(order, not picks_up)] = jitter, *before, *after
    return setbacks
