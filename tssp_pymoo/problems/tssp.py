"""The twin stacker cranes' scheduling problem, for pymoo."""

from copy import deepcopy
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import ElementwiseProblem, LoopedElementwiseEvaluation

from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, one_of
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import Gathering, Weights
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.problems.encodings import ENCODINGS, Assignment
from tssp_pymoo.problems.plans import assignment_in, decode_batch, plan_of, schedule_of
from tssp_pymoo.problems.tables import build_tables, new_plan


class TSSP(ElementwiseProblem):
    """Minimise `makespan + alpha·pallet_open_time + beta·gathering_time` over genomes in [0, 1].

    `gathering="printed"` takes Eq. 6 as the paper prints it. `objectives="terms"` makes the
    three terms three objectives. `elementwise_runner` is pymoo's.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        alpha: float = Weights.alpha,
        beta: float = Weights.beta,
        encoding: Literal["double", "single"] = "double",
        gathering: Gathering = Weights.gathering,
        objectives: Literal["total", "terms"] = "total",
        elementwise_runner: Any = None,
    ) -> None:
        one_of("encoding", encoding, ENCODINGS)
        one_of("objectives", objectives, ("total", "terms"))
        self.instance = require_instance(instance)
        self.weights = Weights(alpha, beta, gathering)
        self.tables = build_tables(instance, self.weights)
        self.layers = ENCODINGS[encoding](len(instance.waiting))
        super().__init__(
            n_var=self.layers.n_var,
            n_obj=1 if objectives == "total" else 3,
            xl=np.zeros(self.layers.n_var),
            xu=np.ones(self.layers.n_var),
            vtype=float,
            elementwise_runner=elementwise_runner or LoopedElementwiseEvaluation(),
        )

    def schedule(self, x: ArrayLike) -> Schedule:
        """The schedule that a genome stands for, after the physical check."""
        plan, _ = plan_of(self.tables, self.read(x))
        schedule = schedule_of(self.instance, self.weights, plan)
        check_schedule(schedule)
        return schedule

    def encode(self, schedule: Schedule) -> np.ndarray:
        """A genome with the schedule's cranes and sequences. Its times are the decoder's."""
        return self.layers.write(assignment_in(schedule, self.instance))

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
        values = decode_batch(self.tables, batch, new_plan(self.tables))
        return values[:, :1] if self.n_obj == 1 else values[:, 1:]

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
