"""The moves of the search by name, how often each is tried, and how each has fared."""

import threading
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import number, one_of

MOVES: Mapping[str, float] = MappingProxyType(
    {
        "trade_orders": 35.0,
        "exchange_between": 18.0,
        "exchange_within": 23.0,
        "reverse_trips": 4.0,
        "rearrange_both": 5.0,
        "split_off": 3.0,
        "cross_trips": 4.0,
        "move_pallet": 8.0,
        "reshape_trip": 100 / 3,
    }
)
"""The local search's built-in moves, and their weights. Each is tried in proportion to its own."""
# Their numbers in compiled code, which are their positions above.
TRADE_ORDERS, EXCHANGE_BETWEEN, EXCHANGE_WITHIN, REVERSE_TRIPS, REARRANGE_BOTH = range(5)
SPLIT_OFF, CROSS_TRIPS, MOVE_PALLET, RESHAPE_TRIP, NO_MOVE = range(5, 10)

# The rows of `Odds.ladders`, and the moves that each chooses among.
ANY, KEEPING_TRIPS, EXCHANGING, REARRANGING = range(4)
_FAMILIES = (
    range(RESHAPE_TRIP),
    (EXCHANGE_WITHIN, REVERSE_TRIPS, REARRANGE_BOTH, MOVE_PALLET),
    (EXCHANGE_BETWEEN, EXCHANGE_WITHIN),
    (REVERSE_TRIPS, REARRANGE_BOTH),
)
TRIED, ACCEPTED, NEW_BEST = range(3)  # the columns of a tally

OWN_WEIGHT = 1.0  # A move in Python takes as long as some hundred compiled ones
_LONE_DAMPING = (5 / 95) * (41 / 9)  # by default, 5 % of the moves of a lone order rearrange
_tallying = threading.Lock()

OwnMove = Callable[[list[list[int]], list[list[int]], np.random.Generator], Any]
Operators = Mapping[str, float | OwnMove | tuple[OwnMove, float]]


class MoveCount(NamedTuple):
    """How one move has fared in a search.

    Attributes
    ----------
    tried : int
        How often it was drawn.
    accepted : int
        How often the search went on from what it gave.
    new_best : int
        How often it gave the best plan of its annealing run so far.
    """

    tried: int
    accepted: int
    new_best: int


class Odds(NamedTuple):
    """The weights of the built-in moves, as compiled code draws by them."""

    ladders: np.ndarray
    """By family and move: the chance of this move or an earlier one. `NO_MOVE` has 1."""
    reshaping: float
    """The chance that `reshape_trip` is tried before the others."""
    lone_rearranging: float
    """Where a trip can only move whole: the chance of `REARRANGING`, and else `EXCHANGING`."""


class MoveSet:
    """The moves of one search: the built-in ones as `operators` weighs them, and the user's."""

    def __init__(self, operators: Operators | None = None) -> None:
        weights, self.own = dict(MOVES), dict[str, OwnMove]()
        if not isinstance(operators, Mapping | None):
            raise InputError(f"operators must map names of moves to weights, not be {operators!r}")
        for name, value in (operators or {}).items():
            function, weight = _function_and_weight(name, value)
            weights[name] = number(f"the weight of {name}", weight, least=0, most=1e9)
            if function is not None:
                self.own[name] = function
        self.names, values = list(weights), np.array(list(weights.values()))
        if not values.any():
            raise InputError("operators switches off every move")
        self.own_chances = values[len(MOVES) :] / values.sum()
        self.odds = _odds_for(values[: len(MOVES)])
        self._tally = np.zeros((len(self.names), 3), np.int64)
        self.is_out_of_time: Callable[[], bool] = bool
        """It is asked after each of the user's moves, since one may take any time."""

    def new_tally(self) -> np.ndarray:
        """A row for each built-in move, then one for `NO_MOVE`, and then for the user's."""
        return np.zeros((len(self.names) + 1, 3), np.int64)

    def add_up(self, tally: np.ndarray) -> None:
        """Take a chain's tally over, which begins anew."""
        with _tallying:
            self._tally[:NO_MOVE] += tally[:NO_MOVE]
            self._tally[NO_MOVE:] += tally[NO_MOVE + 1 :]
        tally[:] = 0

    @property
    def counts(self) -> dict[str, MoveCount]:
        return dict(zip(self.names, map(MoveCount._make, self._tally.tolist()), strict=True))


def checked_operators(operators: Operators | None) -> Operators | None:
    """A plain copy, since `MOVES` itself cannot be pickled."""
    MoveSet(operators)
    return None if operators is None else dict(operators)


def _function_and_weight(name: Any, value: Any) -> tuple[OwnMove | None, Any]:
    if callable(value):
        value = value, OWN_WEIGHT
    if isinstance(value, tuple) and len(value) == 2 and callable(value[0]):
        if not isinstance(name, str) or name in MOVES:
            raise InputError(f"a move of your own needs a name of its own, not {name!r}")
        return value
    one_of("a move with no function", name, MOVES)
    if isinstance(value, bool):
        return None, MOVES[name] if value else 0
    return None, value


def _odds_for(weights: np.ndarray) -> Odds:
    def share(part: float, whole: float) -> float:
        return float(part / whole) if whole else 0.0

    def weight_of(family: Sequence[int]) -> float:
        return weights[list(family)].sum()

    ladders = np.zeros((len(_FAMILIES), NO_MOVE + 1))
    for ladder, family in zip(ladders, _FAMILIES, strict=True):
        ladder[list(family)] = [share(weights[move], weight_of(family)) for move in family]
    ladders = ladders.cumsum(axis=1)
    ladders[:, NO_MOVE] = 1
    rearranging = _LONE_DAMPING * weight_of(_FAMILIES[REARRANGING])
    lone = share(rearranging, rearranging + weight_of(_FAMILIES[EXCHANGING]))
    return Odds(ladders, share(weights[RESHAPE_TRIP], weights.sum()), lone)
