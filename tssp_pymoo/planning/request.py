"""What a solve is asked, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

from joblib import cpu_count
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.model.errors import InputError, positive, whole
from tssp_pymoo.model.schedule import Schedule

Progress = Callable[[float, float], None]
"""Is told the share of the work that is done, and the best total so far."""
Status = Literal["optimal", "feasible", "interrupted"]


class Searching(TypedDict, total=False):
    """How to search. `Request` has the defaults."""

    time_limit: float | None
    seed: int
    algorithm: str | Algorithm
    jobs: int | None
    progress: Progress | None


def sorted_options(name: str, options: Mapping[str, Any], *groups: Any) -> list[dict[str, Any]]:
    """A function's keywords, by the `TypedDict` that each belongs to."""
    known = [group.__annotations__ for group in groups]
    for key in options:
        if not any(key in keys for keys in known):
            raise TypeError(f"{name} has no option {key!r}")
    return [{key: value for key, value in options.items() if key in keys} for keys in known]


@dataclass(frozen=True, kw_only=True)
class Request:
    time_limit: float | None = None
    seed: int = 1
    algorithm: str | Algorithm = "ls"
    jobs: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        vars(self)["seed"] = whole("seed", self.seed, least=0)
        if isinstance(self.algorithm, type):
            raise InputError(f"algorithm must be an object: write {self.algorithm.__name__}()")
        if not isinstance(self.algorithm, str | Algorithm):
            raise InputError(f"algorithm must be a name or a pymoo one, not {self.algorithm!r}")
        if getattr(self.algorithm, "problem", None) is not None:
            raise InputError(f"this {self.algorithm_name} is set up for a problem already")
        if self.time_limit is not None:
            positive("time limit", self.time_limit)
        if self.jobs is not None:
            vars(self)["jobs"] = whole("jobs", self.jobs, least=1)
        if (own := getattr(self.algorithm, "seed", None)) not in (None, self.seed):
            raise InputError(
                f"{self.algorithm_name} has the seed {own}: give seed={own} to solve instead"
            )

    @property
    def algorithm_name(self) -> str:
        return self.algorithm if isinstance(self.algorithm, str) else type(self.algorithm).__name__

    @property
    def cores(self) -> int:
        return self.jobs or cpu_count()


@dataclass(frozen=True, kw_only=True)
class Changes:
    """How a replanned schedule differs from the one it was made from. Orders are ids."""

    added: tuple[str, ...]
    cancelled: tuple[str, ...]
    reassigned: tuple[str, ...]
    """Now served by the other crane."""
    retimed: tuple[str, ...]
    """Served by the same crane at another time."""
    total_before: float
    unlinked: tuple[str, ...] = ()
    """These waited for a cancelled order, and now wait only for what that waited for."""


@dataclass(frozen=True, kw_only=True)
class Solution:
    schedule: Schedule
    lower_bound: float
    """No schedule has a lower total."""
    status: Status
    evaluations: int
    seconds: float
    changes: Changes | None = field(default=None, repr=False)
    """Set by `replan`."""

    @property
    def total(self) -> float:
        return self.schedule.objective.total
