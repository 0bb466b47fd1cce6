"""A study: instances × algorithm variants × seeds."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from tssp_pymoo.algorithms.budget import PAPER_GENERATIONS
from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.files.documents import refuse_unknown_keys
from tssp_pymoo.files.instances import load_aisles
from tssp_pymoo.files.reading import Reading
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.policies.planning import EVALUATIONS
from tssp_pymoo.model.errors import InputError, InputWarning, within
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.limits import MOST_RUNS
from tssp_pymoo.model.objective import WEIGHTS, Gathering, Weights
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.rail.delays import delays_in
from tssp_pymoo.model.values.checks import number, one_of, whole, yes_or_no
from tssp_pymoo.model.wave import require_wave
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.subjects import (
    Factory,
    NamedProblem,
    NamedWave,
    Subject,
    Unstated,
    named_problem,
    unstated,
)
from tssp_pymoo.studies.variants import Variant

_PAPER_BUDGET = Budget(generations=PAPER_GENERATIONS)


class _Implied(int):
    """A number of runs that was not asked for in this call, so that `replace` can give seeds."""


class _UsedReading(dict[str, Any]):
    """Options by which the lists have been read, so that `replace` may hand those on as read."""


_PAPER_RUNS = _Implied(30)


@dataclass(frozen=True)
class Study:
    """An experiment, in which every variant runs on every instance with every seed.

    Parameters
    ----------
    name : str
        The heading of its summary.
    instances : list, or dict that names them
        Each is an `Instance`, a bundled list's name, a path, a pymoo problem, or a function
        that builds such a problem anew for each run. A list of several aisles is their wave.
    variants : list of Variant or str
        The algorithms to run, of which a name stands for its defaults. The tests compare each with
        the first.
    runs : int, default 30
        The number of seeds. With `seeds` it takes the first so many, and by default all.
    seeds : list of int, optional
        The random seeds. By default they count from 0.
    problem : class or function, default TSSP
        It makes a list's problem from the `Instance`, and any weight or encoding that is given.
    rack : Rack or path, optional
        The rack of lists that are given by name or path.
    reading : dict, optional
        Further options of `load_instance`, for those lists.
    budget : Budget, default 300 generations
        What each run may spend. In a live study it is for each decision of an algorithm, in
        evaluations or seconds, and 1,000 evaluations by default.
    alpha, beta, gamma, delta, epsilon : float, optional
        The weights of the total, as in `TSSP`. By default those of `problem`.
    gathering : "minority" or "printed", optional
        The reading of Eq. 6, as in `TSSP`. By default that of `problem`.
    version : str or int, optional
        Stored runs are reused only under the same one. Raise it after a change that the study
        cannot see, as in compiled code or a data file.
    optima : dict of str to float, optional
        By instance: the optimum that errors are measured from. By default that is a bundled
        list's best known total, or a problem's `pareto_front()`.
    reference_point : list of float, or dict of those by instance, optional
        For problems of several objectives, which are compared by their hypervolume up to it. By
        default each objective is scaled by the range that all runs' fronts have in it.
    live : dict, optional
        It makes each run a simulated shift, with the variant as its policy and the mean wait as
        its total. It may hold the `jitter` and `stalls` of `simulate`, or be empty.
    retime : bool, default False
        Whether a run's total is that of its best genome after retiming, as the best known totals
        are. The total that the algorithm saw is then its term "searched_total".
    diagnostics : bool, default False
        Whether each run stores what `Diagnostics` records. Stored runs that lack it are made again.
    tuning : dict, optional
        It has every variant tuned first, with the same effort, as by `tune`. It holds the
        `instances` to tune on, and perhaps `trials` and `seeds`.

    Attributes
    ----------
    weights : Weights
        The weights and `gathering` together, by default those of `TSSP`.

    Raises
    ------
    InputError
        If a list cannot be read, two instances or variants share a name, or an option is not
        valid. A variant's own options are checked when the study is run.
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
    epsilon: float = unstated(Weights.epsilon)
    version: str | int | None = None
    optima: Mapping[str, float] | None = None
    reference_point: Sequence[float] | Mapping[str, Sequence[float]] | None = None
    live: Mapping[str, float] | None = None
    retime: bool = False
    diagnostics: bool = False
    tuning: Mapping[str, Any] | None = None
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
        self._warn_of_unused_reading(sources)
        self._refuse_bad_figures()
        for name in ("retime", "diagnostics"):
            yes_or_no(name, getattr(self, name))
        if self.retime and self.reference_point is not None:
            raise InputError("retime lowers one total, and this study has several objectives")
        if self.tuning is not None:
            self._settle_tuning(self.tuning)
        if self.live is not None:
            self._settle_live(self.live)

    def _warn_of_unused_reading(self, sources: Sequence[Any]) -> None:
        if self.reading and not isinstance(self.reading, _UsedReading):
            if all(
                isinstance(own, Instance | NamedWave | NamedProblem | Problem) for own in sources
            ):
                warnings.warn(
                    f"reading is {self.reading}, but all lists are read already, so it is not "
                    "used. Give their paths, or give those options to load_instance",
                    InputWarning,
                    stacklevel=4,
                )
            vars(self)["reading"] = _UsedReading(self.reading)

    def _settle_tuning(self, tuning: Any) -> None:
        if not isinstance(tuning, Mapping) or "instances" not in tuning:
            raise InputError(f"tuning must be a table with instances to tune on, not {tuning!r}")
        with within("tuning"):
            refuse_unknown_keys(dict(tuning), ("instances", "trials", "seeds"))
            whole("trials", tuning.get("trials", 1), least=1)
            own = {key: tuning[key] for key in ("instances", "seeds") if key in tuning}
            tried = replace(self, **own, runs=_PAPER_RUNS, tuning=None, optima=None)
        settled = {key: getattr(tried, key) for key in own}
        vars(self)["tuning"] = {**tuning, **settled}

    def _refuse_bad_figures(self) -> None:
        names = [subject.name for subject in self.instances]
        if not isinstance(self.version, str | int | None):
            raise InputError(f"version must be text or a whole number, not {self.version!r}")
        if not isinstance(self.optima, Mapping | None):
            raise InputError(f"optima must map instances to numbers, not be {self.optima!r}")
        for name, optimum in (self.optima or {}).items():
            one_of("an instance of optima", name, names)
            number(f"the optimum of {name}", optimum)
        for name in names:
            self.point_of(name)

    def point_of(self, instance: str) -> list[float] | None:
        """An instance's reference point.

        Parameters
        ----------
        instance : str
            The instance's name.

        Returns
        -------
        list of float or None
            A value for each objective, or None if the study has no `reference_point`.

        Raises
        ------
        InputError
            If `reference_point` has no list of two or more numbers for that instance.
        """
        point: Any = self.reference_point
        if isinstance(point, Mapping):
            if instance not in point:
                raise InputError(f"reference_point has no entry for {instance}")
            point = point[instance]
        if point is not None and (np.ndim(point) != 1 or len(point) < 2):
            raise InputError(
                f"the reference_point of {instance} must list two objectives or more, not {point!r}"
            )
        return None if point is None else [number("reference_point", value) for value in point]

    def _settle_live(self, live: Any) -> None:
        delays_in("live", live)
        if self.retime or self.diagnostics:
            raise InputError("a live study has no genomes, and so takes no retime or diagnostics")
        lists = all(isinstance(subject, Instance) for subject in self.instances)
        encoded = not all(isinstance(variant.encoding, Unstated) for variant in self.variants)
        if not lists or encoded or self.problem is not TSSP or self.reference_point is not None:
            raise InputError(
                "a live study takes order lists of one aisle, and no problem, encoding or point"
            )
        if self.budget is _PAPER_BUDGET:
            vars(self)["budget"] = Budget(evaluations=EVALUATIONS)
        if self.budget.generations:
            raise InputError(
                "a live study's budget is in evaluations or seconds, for each decision"
            )

    def _subject(self, source: Any, name: str | None) -> Subject:
        if isinstance(source, NamedProblem | NamedWave):
            return source
        if isinstance(source, Problem) or callable(source):
            return named_problem(source, name)
        aisles = source if isinstance(source, list | tuple) else [source]
        if not (aisles and all(isinstance(own, Instance) for own in aisles)):
            aisles = load_aisles(source, self.rack, **self.reading or {})
        if len(aisles) > 1:
            return NamedWave(name or aisles[0].name, tuple(require_wave(aisles)))
        return aisles[0] if name is None else replace(aisles[0], name=name)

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
        """The weights and `gathering` that were given, by name. `problem` gets only these."""
        values = {name: getattr(self, name) for name in WEIGHTS}
        return {name: value for name, value in values.items() if not isinstance(value, Unstated)}

    @property
    def chosen_seeds(self) -> list[int]:
        """The seeds that every variant runs with on every instance."""
        return list(self.seeds or range(self.runs))
