"""What a schedule holds beyond a plan, when it is the record of a shift as it ran."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from tssp_pymoo.model.rack import Side


class Piece(NamedTuple):
    """A crane's motion on the rail, from `time` until the next piece."""

    time: float
    column: float
    speed: float = 0.0
    acceleration: float = 0.0

    def at(self, time: float) -> "Piece":
        """The same motion, as it is at another time."""
        passed = time - self.time
        speed = self.speed + self.acceleration * passed
        return Piece(
            time, self.column + passed * (self.speed + speed) / 2, speed, self.acceleration
        )


Track = Sequence[Piece]


def index_at(track: Track, time: float) -> int:
    """The position of the piece that holds at this time."""
    return max(bisect_right(track, time, key=attrgetter("time")) - 1, 0)


def state_at(track: Track, time: float) -> Piece:
    return track[index_at(track, time)].at(time)


def side_by_side(
    a: Track, b: Track, start: float, end: float
) -> Iterator[tuple[Piece, Piece, float]]:
    """The stretches in which neither changes its acceleration: both states, and the duration."""
    changes = (p.time for t in (a, b) for p in t[index_at(t, start) : index_at(t, end) + 1])
    for time, until in pairwise(sorted({start, end, *(t for t in changes if t > start)})):
        yield state_at(a, time), state_at(b, time), until - time


@dataclass(frozen=True, kw_only=True)
class Recording:
    """How a simulated shift ran, beyond its trips.

    Attributes
    ----------
    policy : str
        The name of the policy, or "plan" if the cranes kept to a schedule.
    seed : int
        This run's random seed.
    jitter, stalls : float
        The delays, as in `simulate`.
    busy, blocked : mapping of side to float
        The seconds for which each crane worked, and for which it stood for the other.
    tracks : mapping of side to tuple of Piece
        Each crane's motion on the rail. A piece has a `time`, a `column`, a `speed` and an
        `acceleration`, and holds until the next.
    """

    policy: str
    seed: int
    jitter: float
    stalls: float
    busy: Mapping[Side, float]
    blocked: Mapping[Side, float]
    tracks: Mapping[Side, tuple[Piece, ...]] = field(repr=False)
