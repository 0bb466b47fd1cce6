"""pymoo's own GA, PSO and CMA-ES, set up as Table 10 has them."""

from collections.abc import Generator
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.operators.crossover.spx import SPX
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from tssp_pymoo.algorithms.base import refuse_unknown
from tssp_pymoo.algorithms.budget import PAPER_GENERATIONS, PAPER_POPULATION, progress
from tssp_pymoo.algorithms.roulette import roulette
from tssp_pymoo.model.errors import InputError, positive, whole
from tssp_pymoo.operators.sampling import count_keys

_MOST_CMA_VARIABLES = 2000


class _RouletteSelection(Selection):
    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        return roulette(pop.get("F")[:, 0], (n_select, n_parents), kwargs["random_state"])


class _SinglePointMutation(Mutation):
    """Draw one key anew, or flip one bit."""

    def _do(self, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        rng, rows, mutants = kwargs["random_state"], np.arange(len(X)), X.copy()
        genes = rng.integers(problem.n_var, size=len(X))
        drawn = rng.uniform(problem.xl[genes], problem.xu[genes])
        mutants[rows, genes] = np.where(genes < count_keys(problem), drawn, X[rows, genes] < 0.5)
        return mutants


def _paper_budget(options: dict[str, Any]) -> Any:
    return options.get("termination") or MaximumGenerationTermination(PAPER_GENERATIONS)


def default_ga(pop_size: int = PAPER_POPULATION) -> GA:
    """pymoo's GA with its own operators."""
    algorithm = GA(pop_size=whole("pop_size", pop_size, least=2))
    algorithm.termination = _paper_budget({})
    return algorithm


class PaperGA(GA):
    """Roulette selection, single-point crossover (0.8) and single-point mutation (0.05)."""

    def __init__(self, pop_size: int = PAPER_POPULATION, **options: Any) -> None:
        refuse_unknown("PaperGA", options, "eliminate_duplicates")
        options.setdefault("eliminate_duplicates", False)
        super().__init__(
            pop_size=whole("pop_size", pop_size, least=2),
            selection=_RouletteSelection(),
            crossover=SPX(prob=0.8),
            mutation=_SinglePointMutation(prob=0.05),
            **options,
        )
        self.termination = _paper_budget(options)


class PaperPSO(PSO):
    """c₁ = c₂ = 2, and inertia that falls from 0.9 to 0.1."""

    def __init__(self, pop_size: int = PAPER_POPULATION, **options: Any) -> None:
        refuse_unknown("PaperPSO", options)
        options.setdefault("output", SingleObjectiveOutput())
        size = whole("pop_size", pop_size, least=2)
        super().__init__(size, c1=2.0, c2=2.0, adaptive=False, pertube_best=False, **options)
        self.termination = _paper_budget(options)

    def _infill(self) -> Population:
        self.w = 0.9 - 0.8 * progress(self)
        return super()._infill()


class PaperCMAES(CMAES):
    """Default parameters. It restarts when it stalls, so that it uses its whole budget.

    The first step is 0.3 of the box. pymoo's 0.1 does worse on the TSSP.
    """

    def __init__(
        self, pop_size: int = PAPER_POPULATION, *, sigma: float = 0.3, **options: Any
    ) -> None:
        refuse_unknown("PaperCMAES", options)
        size, sigma = whole("pop_size", pop_size, least=4), positive("sigma", sigma)
        super().__init__(pop_size=size, sigma=sigma, restarts=10**9, incpopsize=1)
        self.n_sample_points = size
        # pymoo's constructor would hand these on to cma, which rejects them.
        self.__dict__.update(options, termination=_paper_budget(options))

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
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

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        super()._advance(infills, **kwargs)
        if self.es.error is not None:
            raise self.es.error


class _Witness:
    """Keeps the error, or the Ctrl-C, that pymoo would turn into a silent stop."""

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
