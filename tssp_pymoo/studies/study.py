"""A study: instances × algorithm variants × seeds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from tssp_pymoo.algorithms.budget import PAPER_GENERATIONS
from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.files.instances import load_instance
from tssp_pymoo.files.reading import Reading
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, whole
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.studies.variants import Variant

_PAPER_BUDGET = Budget(generations=PAPER_GENERATIONS)


@dataclass(frozen=True)
class Study:
    """Every variant runs on every instance with the seeds 0 to `runs` − 1.

    An instance is an `Instance`, or a bundled name or a path, which get `rack` and the `reading`
    options of `load_instance`. A variant is a `Variant` or an algorithm's name.
    The statistics compare each variant with the first.
    """

    name: str
    instances: Sequence[Any]
    variants: Sequence[Any]
    _: KW_ONLY
    runs: int = 30
    rack: Rack | FilePath | None = None
    reading: Reading | None = None
    budget: Budget = _PAPER_BUDGET
    alpha: float = Weights.alpha
    beta: float = Weights.beta
    gathering: Gathering = Weights.gathering
    gamma: float = Weights.gamma
    delta: float = Weights.delta
    weights: Weights = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for key in ("instances", "variants"):
            items = getattr(self, key)
            if not isinstance(items, list | tuple) or not items:
                raise InputError(f"{key} must be a list of one or more, not {items!r}")
        if not isinstance(self.budget, Budget):
            raise InputError(f"budget must be a Budget, not {self.budget!r}")
        vars(self).update(
            instances=[
                i if isinstance(i, Instance) else load_instance(i, self.rack, **self.reading or {})
                for i in self.instances
            ],
            variants=[v if isinstance(v, Variant) else Variant(v) for v in self.variants],
            runs=whole("runs", self.runs, least=1, most=1e6),
            weights=Weights(self.alpha, self.beta, self.gathering, self.gamma, self.delta),
        )
        for key in ("instances", "variants"):
            name, count = Counter(item.name for item in getattr(self, key)).most_common(1)[0]
            if count > 1:
                raise InputError(f"{count} {key} are named {name!r}; give each its own name")
