"""What a solve is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from joblib import cpu_count

from tssp_pymoo.algorithms.names import ALGORITHMS
from tssp_pymoo.model.errors import one_of, positive, whole
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.schedule import Schedule

Progress = Callable[[float, float], None]
"""Is told the share of the work that is done, and the best total so far."""
Status = Literal["optimal", "feasible", "interrupted"]


@dataclass(frozen=True, kw_only=True)
class Request:
    algorithm: str
    seed: int
    time_limit: float | None
    jobs: int | None
    weights: Weights
    progress: Progress | None

    def __post_init__(self) -> None:
        one_of("algorithm", self.algorithm, [*ALGORITHMS, "exact"])
        vars(self)["seed"] = whole("seed", self.seed, least=0)
        if self.time_limit is not None:
            positive("time limit", self.time_limit)
        if self.jobs is not None:
            vars(self)["jobs"] = whole("jobs", self.jobs, least=1)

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
