"""A study: instances × algorithm variants × seeds."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.budget import PAPER_GENERATIONS
from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.files.instances import load_instance
from tssp_pymoo.files.reading import Reading
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.subjects import (
    Factory,
    NamedProblem,
    Subject,
    Unstated,
    named_problem,
    unstated,
)
from tssp_pymoo.studies.variants import Variant

MOST_RUNS = 1_000_000
_PAPER_BUDGET = Budget(generations=PAPER_GENERATIONS)


class _Implied(int):
    """A number of runs that was not asked for in this call, so that `replace` can give seeds."""


_PAPER_RUNS = _Implied(30)


@dataclass(frozen=True)
class Study:
    """Every variant runs on every instance with each of `seeds`, or with 0 to `runs` − 1.

    An instance is a pymoo problem or an order list: an `Instance`, or a bundled name or a path,
    which get `rack` and the `reading` options of `load_instance`. A dict gives them names.
    `problem` makes a list's problem, as `TSSP` does. A variant is a `Variant` or an algorithm's
    name. The statistics compare each variant with the first.
    """

    name: str
    instances: Any
    variants: Sequence[Any]
    _: KW_ONLY
    runs: int = _PAPER_RUNS
    seeds: Iterable[int] | None = None
    problem: Factory = TSSP
    rack: Rack | FilePath | None = None
    reading: Reading | None = None
    budget: Budget = _PAPER_BUDGET
    alpha: float = unstated(Weights.alpha)
    beta: float = unstated(Weights.beta)
    gathering: Gathering = unstated(Weights.gathering)
    gamma: float = unstated(Weights.gamma)
    delta: float = unstated(Weights.delta)
    weights: Weights = field(init=False, repr=False)

    def __post_init__(self) -> None:
        named = isinstance(self.instances, Mapping)
        sources = list(self.instances.values()) if named else self.instances
        for key, items in (("instances", sources), ("variants", self.variants)):
            if not isinstance(items, list | tuple) or not items:
                raise InputError(f"{key} must be a list of one or more, not {items!r}")
        if not isinstance(self.budget, Budget):
            raise InputError(f"budget must be a Budget, not {self.budget!r}")
        if not callable(self.problem):
            raise InputError(f"problem must be a class or a function, not {self.problem!r}")
        names = map(str, self.instances) if named else [None] * len(sources)
        vars(self).update(
            instances=list(map(self._subject, sources, names)),
            variants=[v if isinstance(v, Variant) else Variant(v) for v in self.variants],
            weights=Weights(**self.stated_weights),
        )
        self._settle_seeds()
        for key in ("instances", "variants"):
            name, count = Counter(item.name for item in getattr(self, key)).most_common(1)[0]
            if count > 1:
                raise InputError(f"{count} {key} are named {name!r}; give each its own name")
        for_lists = (
            self.weights != Weights() or self.problem is not TSSP or self.rack or self.reading
        )
        if for_lists and all(isinstance(subject, NamedProblem) for subject in self.instances):
            raise InputError("problem, rack, reading and the weights need an order list to act on")

    def _subject(self, source: Any, name: str | None) -> Subject:
        if isinstance(source, NamedProblem):
            return source
        if isinstance(source, Problem):
            return named_problem(source, name)
        if not isinstance(source, Instance):
            source = load_instance(source, self.rack, **self.reading or {})
        return source if name is None else replace(source, name=name)

    def _settle_seeds(self) -> None:
        runs = whole("runs", self.runs, least=1, most=MOST_RUNS)
        if self.seeds is not None:
            if not isinstance(self.seeds, Iterable) or isinstance(self.seeds, str):
                raise InputError(f"seeds must be a list of whole numbers, not {self.seeds!r}")
            seeds = [whole("a seed", seed, least=0) for seed in self.seeds]
            for seed, count in Counter(seeds).items():
                if count > 1:
                    raise InputError(f"seed {seed} is given {count} times")
            runs = max(len(seeds), 1) if isinstance(self.runs, _Implied) else runs
            if runs > len(seeds):
                raise InputError(f"{len(seeds)} seeds are too few for {runs} runs")
            vars(self)["seeds"] = tuple(seeds[:runs])
        vars(self)["runs"] = _Implied(runs)

    @property
    def stated_weights(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in vars(Weights())}
        return {name: value for name, value in values.items() if not isinstance(value, Unstated)}

    @property
    def chosen_seeds(self) -> list[int]:
        return list(self.seeds or range(self.runs))
