"""pymoo's own GA, PSO and CMA-ES, set up as Table 10 has them."""

import inspect
import warnings
from collections.abc import Generator
from copy import deepcopy
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.initialization import Initialization
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.operators.crossover.spx import SPX
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from tssp_pymoo.algorithms.budget import PAPER_GENERATIONS, PAPER_POPULATION, progress
from tssp_pymoo.algorithms.options import refuse_unknown
from tssp_pymoo.algorithms.pymoo_bridge import box_of
from tssp_pymoo.algorithms.rivals.hybrid import Hybrid
from tssp_pymoo.algorithms.rivals.roulette import roulette
from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.values.checks import number, positive, whole
from tssp_pymoo.operators.protocols import LocalSearch, Neighbourhood
from tssp_pymoo.operators.pymoo_conventions import Tunable, operator
from tssp_pymoo.problems.layers import layers_of
from tssp_pymoo.problems.scores import scores_of

_PARTS = "neighbourhood", "local_search"
_MOST_CMA_VARIABLES = 2000
_NO_RESUMING = "a run of CMA-ES cannot go on from a pickle or a copy, which lacks the state of cma"


class _RouletteSelection(Selection):
    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        return roulette(scores_of(problem, pop), (n_select, n_parents), kwargs["random_state"])


class _SinglePointMutation(Mutation):
    """A mutation that draws one key anew, or flips one bit."""

    def __init__(self, prob: float) -> None:
        super().__init__(prob)
        self.prob.bounds = 0.01, 1.0  # for tuning. pymoo's begin at 0.7

    def _do(self, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        rng, rows, mutants = kwargs["random_state"], np.arange(len(X)), X.copy()
        genes = rng.integers(problem.n_var, size=len(X))
        drawn = rng.uniform(problem.xl[genes], problem.xu[genes])
        is_key = genes < layers_of(problem).n_keys
        mutants[rows, genes] = np.where(is_key, drawn, X[rows, genes] < 0.5)
        return mutants


def _paper_budget(options: dict[str, Any]) -> Any:
    return options.get("termination") or MaximumGenerationTermination(PAPER_GENERATIONS)


def _refuse_unless_flat(name: str, problem: Problem) -> None:
    if box_of(name, problem) is not problem:
        raise InputError(
            f"{name} takes vectors of floats only. IDBO and pymoo's MixedVariableGA take "
            "named or boolean variables."
        )


def _best_of(algorithm: Any, keeps: bool = True) -> Population:
    """The best member, or the old optimum if it `keeps` that. pymoo's choice can be a NaN."""
    members = Population.merge(algorithm.opt if keeps else None, algorithm.pop)
    return members[[scores_of(algorithm.problem, members).argmin()]]


def default_ga(pop_size: int = PAPER_POPULATION, **options: Any) -> GA:
    """pymoo's GA with its own operators."""
    refuse_unknown("GA", options, *inspect.signature(GA).parameters, "repair")
    for name in ("crossover", "mutation"):  # pymoo's GAs share these, and a tuner changes them
        options.setdefault(name, deepcopy(inspect.signature(GA).parameters[name].default))
    algorithm = GA(pop_size=whole("pop_size", pop_size, least=2), **options)
    algorithm.termination = _paper_budget(options)
    return algorithm


class _TakesParts:
    """What lets PSO and CMA-ES take a `neighbourhood` and a `local_search`."""

    neighbourhood: Neighbourhood | None = None
    local_search: LocalSearch | None = None
    _hybrid: Hybrid | None = None

    def _take_parts(self, options: dict[str, Any]) -> None:
        for name in _PARTS:
            if (part := operator(name, options.pop(name, None))) is not None:
                setattr(self, name, part)

    def _start_parts(self, members: Population) -> None:
        if self.neighbourhood is not None or self.local_search is not None:
            self._hybrid = Hybrid(self, members)


class PaperGA(GA):
    """A GA with roulette selection, and single-point crossover (0.8) and mutation (0.05)."""

    def __init__(self, pop_size: int = PAPER_POPULATION, **options: Any) -> None:
        refuse_unknown("PaperGA", options, *inspect.signature(GA).parameters, "repair")
        options.setdefault("selection", _RouletteSelection())
        options.setdefault("crossover", SPX(prob=0.8))
        options.setdefault("mutation", _SinglePointMutation(prob=0.05))
        options.setdefault("eliminate_duplicates", False)
        for name in ("selection", "crossover", "mutation"):
            operator(name, options[name])
        super().__init__(pop_size=whole("pop_size", pop_size, least=2), **options)
        self.termination = _paper_budget(options)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        _refuse_unless_flat("PaperGA", problem)


class PaperPSO(_TakesParts, PSO):
    """PSO with c₁ = c₂ = 2, and inertia that falls from `first_w` to `last_w`. `w` sets both.

    With IDBO's parts, a particle goes to the best of its trials, and keeps its step's velocity.
    """

    c1, c2 = Tunable((0.5, 2.5)), Tunable((0.5, 2.5))
    first_w, last_w = Tunable((0.1, 1.0)), Tunable((0.1, 1.0))

    def __init__(self, pop_size: int = PAPER_POPULATION, **options: Any) -> None:
        self._take_parts(options)
        if (w := options.get("w")) is not None and options.keys() & {"first_w", "last_w"}:
            raise InputError(f"w is {w}, and sets both first_w and last_w: give it or those")
        first, last = (0.9, 0.1) if w is None else (number("w", w, least=0),) * 2
        self.first_w, self.last_w = options.pop("first_w", first), options.pop("last_w", last)
        refuse_unknown("PaperPSO", options, *inspect.signature(PSO).parameters)
        options = {"output": SingleObjectiveOutput(), "w": self.first_w} | options
        options = {"adaptive": False, "pertube_best": False} | options
        super().__init__(whole("pop_size", pop_size, least=2), **options)
        self.initialization.repair = self.repair  # pymoo's PSO spares its first population
        self.termination = _paper_budget(options)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        _refuse_unless_flat("PaperPSO", problem)
        super()._setup(problem, **kwargs)

    def _set_optimum(self) -> None:
        self.opt = _best_of(self, keeps=False)

    def _infill(self) -> Population:
        if len(self.pop) != len(self.particles) or not all(len(best.F) for best in self.pop):
            raise InputError(f"PSO's pop must stay {len(self.particles)} evaluated individuals")
        if hybrid := self._hybrid:
            hybrid.follow(self.pop)
            if hybrid.is_searching:
                return hybrid.found()
        if not self.adaptive:
            self.w = self.first_w - (self.first_w - self.last_w) * progress(self)
        return hybrid.with_neighbours(super()._infill()) if hybrid else super()._infill()

    def _initialize_advance(self, **kwargs: Any) -> None:
        super()._initialize_advance(**kwargs)
        self._start_parts(self.pop)

    def _advance(self, infills: Population, **kwargs: Any) -> bool:
        if not (hybrid := self._hybrid):
            super()._advance(infills, **kwargs)
            return True
        if hybrid.is_searching:
            leader = hybrid.F.argmin()
            if hybrid.take_find(infills):
                self.pop[leader] = infills[0]
        else:
            velocities = infills[: len(self.pop)].get("V")
            super()._advance(infills[hybrid.take_trials(infills)].set("V", velocities), **kwargs)
        return not hybrid.is_searching


class PaperCMAES(_TakesParts, CMAES):
    """CMA-ES with default parameters. It restarts when it stalls, and so uses its whole budget.

    The first step is 0.3 of the box. pymoo's 0.1 does worse on the TSSP. It starts at the best of
    `sampling`. A repair changes what is evaluated, and cma is told that value for its own point.
    It is likewise told the values of its own points alone, if it has IDBO's parts. What those find
    is injected into its next generation, whenever it is the best so far.
    """

    sigma = Tunable((0.05, 0.5))

    def __init__(
        self,
        pop_size: int = PAPER_POPULATION,
        *,
        sigma: float = 0.3,
        sampling: Any = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        self._take_parts(options)
        refuse_unknown("PaperCMAES", options)
        size = whole("pop_size", pop_size, least=4)
        super().__init__(pop_size=size, sigma=sigma, restarts=10**9, incpopsize=1)
        positive("sigma", self.sigma)
        self.n_sample_points, self.repair = size, operator("repair", repair)
        sampling = self.initialization.sampling if sampling is None else sampling
        self.initialization: Any = Initialization(sampling, repair)
        # pymoo's constructor would hand these on to cma, which rejects them.
        self.__dict__.update(options, termination=_paper_budget(options))

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        _refuse_unless_flat("PaperCMAES", problem)
        if problem.n_var > _MOST_CMA_VARIABLES:
            raise InputError(
                f"CMA-ES keeps a full covariance matrix, and takes at most "
                f"{_MOST_CMA_VARIABLES} variables, not {problem.n_var}"
            )
        super()._setup(problem, **kwargs)
        # With a seed, cma would use numpy's global generator, and take 0 to mean the clock.
        self.options.update(seed=np.nan, randn=self._randn, maxiter=np.inf, maxfevals=np.inf)

    def _randn(self, *shape: int) -> np.ndarray:
        return self.random_state.standard_normal(shape)

    def _initialize_advance(self, **kwargs: Any) -> None:
        super()._initialize_advance(**kwargs)
        self.es: Any = _Witness(self.es)
        self._start_parts(Population(np.resize(self.pop, self.n_sample_points)))

    def _infill(self) -> Population:
        if not hasattr(self, "es"):
            raise InputError(_NO_RESUMING)
        if not np.array_equal(self.pop.get("X"), self._latest):
            raise InputError("CMA-ES draws each generation anew, so a changed pop cannot be used")
        if self._hybrid and self._hybrid.is_searching:
            return self._hybrid.found()
        trials, (lower, upper) = super()._infill(), self.problem.bounds()
        if (is_fixed := lower == upper).any():  # pymoo gives such a variable a width of 1
            trials.set("X", np.where(is_fixed, lower, trials.get("X")))
        if self.repair is not None:
            self.repair(self.problem, trials, random_state=self.random_state)
        return self._hybrid.with_neighbours(trials) if self._hybrid else trials

    def _advance(self, infills: Population, **kwargs: Any) -> bool:
        if not (hybrid := self._hybrid):
            self._tell(infills, **kwargs)
            return True
        least, own = hybrid.F.min(), 0 if hybrid.is_searching else len(self.pop)
        scores = scores_of(self.problem, infills)
        (hybrid.take_trials if own else hybrid.take_find)(infills)
        if own:
            self._tell(infills[:own], **kwargs)
            self._latest = self.pop.get("X")
        if scores.min() < least:
            self.opt = infills[[scores.argmin()]]
            if scores.argmin() >= own and self.next_X is not None:
                # cma takes this for a foreign point, and shortens its step as injection needs.
                self.next_X[-1] = self.norm.forward(self.opt[0].X)
        return not hybrid.is_searching

    def _tell(self, trials: Population, **kwargs: Any) -> None:
        # pymoo's own would make all that break a constraint equally bad, and overwrite their F.
        super()._advance(Population.new(F=scores_of(self.problem, trials)[:, None]), **kwargs)
        if self.es.error is not None:
            raise self.es.error

    def _set_optimum(self) -> None:
        self.opt = _best_of(self)
        self._latest = self.pop.get("X")

    def __reduce_ex__(self, protocol: Any) -> Any:
        if getattr(self, "es", None) and self.has_next():
            warnings.warn(_NO_RESUMING, InputWarning, stacklevel=2)
        return super().__reduce_ex__(protocol)

    def __deepcopy__(self, memo: dict[int, Any]) -> "PaperCMAES":
        """A copy with no warning about resuming, since pymoo's history copies every generation."""
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(CMAES.__getstate__(self), memo))
        return twin


class _Witness:
    """cma's generator, keeping the error or Ctrl-C that pymoo would turn into a silent stop."""

    def __init__(self, strategy: Generator[Any, Any, Any]) -> None:
        self._strategy = strategy
        self.error: BaseException | None = None

    @property
    def gi_frame(self) -> Any:
        return getattr(self._strategy, "gi_frame", None)

    def send(self, values: Any) -> Any:
        try:
            return self._strategy.send(values)
        except BaseException as error:
            self.error = error
            raise
