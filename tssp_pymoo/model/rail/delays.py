"""What makes cranes late."""

from collections.abc import Mapping
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number

_STALL = 10.0, 60.0  # seconds


class Stall(NamedTuple):
    """A halt on the way, after this share of the travel time and for so many seconds."""

    share: float
    seconds: float


class Delay(NamedTuple):
    on_the_way_there: list[Stall]
    before_handling: float
    on_the_way_on: list[Stall]


@dataclass(frozen=True)
class Delays:
    jitter: float
    stalls: float
    seed: int

    def __post_init__(self) -> None:
        vars(self)["jitter"] = number("jitter", self.jitter, least=0, most=3600)
        vars(self)["stalls"] = number("stalls", self.stalls, least=0, most=1)

    def at(self, order: str, picks_up: bool) -> Delay:
        """The delay of the stop at which an order's load is picked up, or else set down.

        It depends on the seed and the stop alone, so that every policy meets the same.
        """
        dice = Random(f"{self.seed} {picks_up} {order!a}")
        jitter, stalls = dice.uniform(0, self.jitter), dice.random() < self.stalls
        stall = Stall(dice.random(), dice.uniform(*_STALL))
        if not stalls:
            return Delay([], jitter, [])
        ways = (
            Delay([stall], jitter, []),
            Delay([], jitter + stall.seconds, []),
            Delay([], jitter, [stall]),
        )
        return ways[int(len(ways) * dice.random())]


def delays_in(name: str, table: Any, seed: int = 0) -> Delays:
    """The delays that the option of this name gives as a table of `jitter` and `stalls`."""
    if not isinstance(table, Mapping):
        raise InputError(f'{name} must be a table, as in {{"jitter": 2}}, not {table!r}')
    for key in table:
        if key not in ("jitter", "stalls"):
            raise InputError(f"{name} has the unknown key {key!r}. The keys are jitter and stalls")
    return Delays(table.get("jitter", 0), table.get("stalls", 0), seed)
