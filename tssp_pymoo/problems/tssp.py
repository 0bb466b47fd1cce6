"""The twin stacker cranes' scheduling problem, for pymoo."""

from copy import deepcopy
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import ElementwiseProblem, LoopedElementwiseEvaluation

from tssp_pymoo.core.decoder import Assignment, decode_batch, plan_of
from tssp_pymoo.core.plans import appended, refuse_other_orders, schedule_of
from tssp_pymoo.core.records import new_plan
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, one_of
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Gathering, Objective, Weights, terms_in_use
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.problems.encodings import ENCODINGS


class TSSP(ElementwiseProblem):
    """Minimise the total over genomes in [0, 1].

    That is `makespan + alpha·pallet_open_time + beta·gathering_time + gamma·lateness +
    delta·priority_wait`. `gathering="printed"` takes Eq. 6 as the paper prints it.
    `objectives="terms"` makes each term an objective, the last two only on a list with due times
    or priorities. `elementwise_runner` is pymoo's.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        alpha: float = Weights.alpha,
        beta: float = Weights.beta,
        gamma: float = Weights.gamma,
        delta: float = Weights.delta,
        encoding: Literal["double", "single"] = "double",
        gathering: Gathering = Weights.gathering,
        objectives: Literal["total", "terms"] = "total",
        elementwise_runner: Any = None,
    ) -> None:
        one_of("encoding", encoding, ENCODINGS)
        one_of("objectives", objectives, ("total", "terms"))
        self.instance = require_instance(instance)
        self.weights = Weights(alpha, beta, gathering, gamma, delta)
        self.tables = build_tables(instance, self.weights)
        self.layers = ENCODINGS[encoding](len(instance.waiting))
        names = ["total"] if objectives == "total" else terms_in_use(instance)
        self._terms = [list(Objective.__annotations__).index(name) for name in names]
        super().__init__(
            n_var=self.layers.n_var,
            n_obj=len(names),
            xl=np.zeros(self.layers.n_var),
            xu=np.ones(self.layers.n_var),
            vtype=float,
            elementwise_runner=elementwise_runner or LoopedElementwiseEvaluation(),
        )

    def schedule(self, x: ArrayLike) -> Schedule:
        """The schedule that a genome stands for, after the physical check."""
        plan, _ = plan_of(self.tables, self.read(x))
        schedule = schedule_of(self.instance, self.weights, self.tables, plan)
        check_schedule(schedule)
        return schedule

    def encode(self, schedule: Schedule) -> np.ndarray:
        """A genome with the schedule's cranes and sequences. Its times are the decoder's."""
        refuse_other_orders(schedule, self.instance)
        return self.layers.write(appended(schedule, self.instance))

    def read(self, x: ArrayLike) -> Assignment:
        sequence, sides = self._read_batch(np.asarray(x, float)[None])
        return Assignment(sequence[0], sides[0])

    def _read_batch(self, genomes: np.ndarray) -> Assignment:
        if genomes.shape[1:] != (self.n_var,):
            raise InputError(f"a genome has {self.n_var} values, not shape {genomes.shape[1:]}")
        if np.isnan(genomes).any():
            raise InputError(f"gene {np.argwhere(np.isnan(genomes))[0, 1]} of a genome is NaN")
        return self.layers.read(genomes)

    def _objectives(self, genomes: ArrayLike) -> np.ndarray:
        batch = self._read_batch(np.asarray(genomes, float))
        return decode_batch(self.tables, batch, new_plan(self.tables)).take(self._terms, axis=1)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = self._objectives([x])[0]
        out["F"] = values[0] if self.n_obj == 1 else values

    def _evaluate_elementwise(
        self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any
    ) -> None:
        if self.is_plain and type(self.elementwise_runner) is LoopedElementwiseEvaluation:
            out["F"] = self._objectives(X)
        else:
            super()._evaluate_elementwise(X, out, *args, **kwargs)

    @property
    def is_plain(self) -> bool:
        """Whether the objective is still the decoder's, with `_evaluate` not overridden."""
        return getattr(self._evaluate, "__func__", None) is TSSP._evaluate

    def __deepcopy__(self, memo: dict[int, Any]) -> "TSSP":
        # pymoo's history copies the problem every generation. These parts never change.
        memo.update({id(part): part for part in (self.instance, self.tables)})
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin


def require_tssp(name: str, problem: Any) -> TSSP:
    if not isinstance(problem, TSSP):
        raise InputError(f"{name} works on the TSSP only, not on {type(problem).__name__}")
    return problem
