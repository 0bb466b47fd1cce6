"""What a solve is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from joblib import cpu_count
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.model.changes import Changes
from tssp_pymoo.model.defaults import ALGORITHM, SEED
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.limits import MOST_JOBS
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import positive, whole

Progress = Callable[[float, float], None]
"""A function that is told the share of the work that is done, and the best total so far."""
Status = Literal["optimal", "feasible", "interrupted"]


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to search: the options of `solve` that are no weights, checked."""

    time_limit: float | None = None
    seed: int = SEED
    algorithm: str | Algorithm = ALGORITHM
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
            vars(self)["jobs"] = whole("jobs", self.jobs, least=1, most=MOST_JOBS)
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
class Solution:
    """What `solve` and `replan` give: a checked schedule, and how good it is known to be.

    Attributes
    ----------
    schedule : Schedule
        The best that was found.
    lower_bound : float
        No schedule has a lower total.
    status : "optimal", "feasible" or "interrupted"
        Whether the schedule is proved optimal, and if not, whether Ctrl-C ended the search.
    evaluations : int
        How many candidates the search tried.
    seconds : float
        How long it took, without loading or compiling the code.
    """

    schedule: Schedule
    lower_bound: float
    status: Status
    evaluations: int
    seconds: float

    @property
    def changes(self) -> Changes | None:
        """After a replan, what is different. The schedule keeps it, also in its file."""
        return self.schedule.changes

    @property
    def total(self) -> float:
        """The schedule's total, which is what was minimised."""
        return self.schedule.objective.total
