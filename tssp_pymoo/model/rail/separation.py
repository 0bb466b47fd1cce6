"""Which stops of the two cranes are in each other's way.

A stop's *reach* is its distance from its crane's own I/O point, towards the other's.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

TOUCHING = 1e-9  # columns. Less is rounding, and must not decide between the cranes


def overlap(span: float, reach: float, other_reach: float) -> float:
    """The columns by which two cranes at these reaches would break the safety gap, or 0."""
    columns = reach + other_reach - span
    return columns if columns > TOUCHING else 0.0


class Conflict(NamedTuple):
    """An earlier stop of the other crane that a stop must wait for."""

    first: int
    """Its position in the sequence."""
    awaited_at: float
    """The greatest reach of this crane's earlier stops that waited for it, or minus infinity."""


@dataclass
class _Passed:
    position: int
    reach: float
    awaited_at: float = -inf


def conflicts_among(span: float, stops: Iterable[tuple[int, float]]) -> Iterator[list[Conflict]]:
    """The conflicts of each stop, farthest first. A stop is its crane's number and its reach.

    A stop is left out once its crane has made a later one as far out, which stands for it.
    """
    passed: tuple[list[_Passed], list[_Passed]] = ([], [])
    for position, (crane, reach) in enumerate(stops):
        conflicts = []
        for other in passed[1 - crane]:
            if not overlap(span, reach, other.reach):
                break
            conflicts.append(Conflict(other.position, other.awaited_at))
            other.awaited_at = max(other.awaited_at, reach)
        yield conflicts
        own = passed[crane]
        while own and own[-1].reach <= reach:
            own.pop()
        own.append(_Passed(position, reach))
