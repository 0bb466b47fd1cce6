"""One run of a study: what is to be done, and what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.driver import Budget, Improvement
from tssp_pymoo.model.objective import TERMS
from tssp_pymoo.problems.scores import scored
from tssp_pymoo.studies.subjects import Factory, Subject, problem_for
from tssp_pymoo.studies.variants import Variant

CONVERGED_WITHIN = 0.01
SHORTFALL = "reference_distance"
"""The term for how far a front is from dominating its reference point. It ranks those that fail."""


class RunKey(NamedTuple):
    """What a run is stored under. Two instances of different names never share one."""

    instance_digest: str
    variant_digest: str
    seed: int
    instance: str


class Task(NamedTuple):
    key: RunKey
    instance: Subject
    variant: Variant
    factory: Factory
    weights: dict[str, Any]
    budget: Budget
    reference_point: Sequence[float] | None
    live: Mapping[str, float] | None
    retime: bool = False
    diagnostics: bool = False

    @property
    def seed(self) -> int:
        return self.key.seed

    def problem(self) -> Problem:
        return problem_for(self.instance, self.factory, self.weights, self.variant.encoding)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What came of one run. The built-in terms are None where the problem is no TSSP."""

    total: float | None
    """What is minimised, or None if no solution kept the constraints.

    It is the problem's own objective, or minus the hypervolume, or a live shift's mean wait.
    """
    makespan: float | None
    pallet_open_time: float | None
    gathering_time: float | None
    evaluations: int
    generations: int
    seconds: float
    cpu_seconds: float
    trace: tuple[Improvement, ...]
    """The improvements among feasible solutions."""
    lateness: float | None = 0.0
    priority_wait: float | None = 0.0
    violation: float = 0.0
    terms: Mapping[str, float] = field(default_factory=dict)
    """Any further measures, such as the user's own terms."""
    genome: Any = None
    """The best genome, or one for each point of the `front`."""
    front: Sequence[Sequence[float]] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """If the study asks: `generations`, the `diversity` at those, and each operator's `success`."""

    def measure(self, name: str) -> Any:
        return self.terms[name] if name in self.terms else self.built_in(name)

    def built_in(self, name: str) -> Any:
        """A measure that is none of the `terms`, or None if it is not known."""
        return getattr(self, name, None)

    @property
    def score(self) -> float:
        """What runs are ranked by: feasible first."""
        if self.total is None:
            return float(scored(0, self.violation)[0])
        return self.total + (self.terms.get(SHORTFALL, 0.0) if self.front else 0.0)

    @property
    def convergence_generation(self) -> int | None:
        """The first generation whose best is within 1 % of the run's final best."""
        if not self.trace:
            return None
        near = self.trace[-1].total + CONVERGED_WITHIN * abs(self.trace[-1].total)
        return next(step.generation for step in self.trace if step.total <= near)

    def evaluations_to(self, target: float) -> int | None:
        return next((step.evaluations for step in self.trace if step.total <= target), None)


TERM_COLUMNS = tuple(own.name for own in fields(Outcome) if own.name in TERMS)
"""The built-in terms that every run has. A later one goes among its `terms`, where it is used."""


def significant(value: float) -> float:
    """The value to ten digits, which drops the noise of rounding on a problem of any scale."""
    return float(f"{value:.10g}")
