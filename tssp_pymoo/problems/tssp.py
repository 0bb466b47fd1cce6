"""The twin stacker cranes' scheduling problem, for pymoo."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import ElementwiseProblem, LoopedElementwiseEvaluation, Problem
from pymoo.core.variable import Binary, Real

from tssp_pymoo.core.decoder import Assignment, decode_batch, plan_of
from tssp_pymoo.core.plans import appended, refuse_other_orders, schedule_of
from tssp_pymoo.core.records import new_plan
from tssp_pymoo.core.tables import build_tables
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import InputError, one_of, whole
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import TERMS, Gathering, Weights, terms_in_use
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.problems.batch import Batch, Measures, batch_of, checked_measures, measured
from tssp_pymoo.problems.encodings import Checked, EncodingChoice, encoding_for
from tssp_pymoo.problems.flat import flattened
from tssp_pymoo.problems.layers import with_wrapped

Genome = ArrayLike | Mapping[str, Any]
# What a subclass or one of pymoo's wrappers overrides to change the objective.
_EVALUATING = ("evaluate", "do", "_evaluate_elementwise", "_evaluate", "_objectives", "read_all")


class TSSP(ElementwiseProblem):
    """The twin stacker cranes' scheduling problem: minimise the total over genomes in [0, 1].

    The total is `makespan + alpha·pallet_open_time + beta·gathering_time + gamma·lateness +
    delta·priority_wait`, plus any terms of your own.

    Parameters
    ----------
    instance : Instance
        The orders and their rack.
    alpha, beta, gamma, delta : float, default 1, 0.2, 1 and 1
        The weights of the total.
    encoding : "double", "single", "ranks" or an Encoding's class, default "double"
        What a genome means.
    gathering : "minority" or "printed", default "minority"
        Whether a split pallet costs its smaller part, or what the paper's Eq. 6 prints.
    objectives : "total" or "terms", default "total"
        With "terms", each term is an objective, unweighted: the paper's three, lateness and
        priority wait where the list has due times or priorities, and then your own.
    terms : dict of str to function, optional
        Your own costs. Each function gets a `Batch`, and returns a number for each genome.
    constraints : dict of str to function, optional
        Functions of the same kind. A genome is feasible where each gives at most 0.
    elementwise_runner : optional
        pymoo's. With one, genomes are decoded one at a time.
    n_ieq_constr, n_eq_constr : int, default 0
        pymoo's, for a subclass whose `_evaluate` gives the constraints itself.
    """

    terms: Measures = MappingProxyType({})
    constraints: Measures = MappingProxyType({})

    def __init__(
        self,
        instance: Instance,
        *,
        alpha: float = Weights.alpha,
        beta: float = Weights.beta,
        gamma: float = Weights.gamma,
        delta: float = Weights.delta,
        encoding: EncodingChoice = "double",
        gathering: Gathering = Weights.gathering,
        objectives: Literal["total", "terms"] = "total",
        elementwise_runner: Any = None,
        n_ieq_constr: int = 0,
        n_eq_constr: int = 0,
        terms: Measures | None = None,
        constraints: Measures | None = None,
    ) -> None:
        one_of("objectives", objectives, ("total", "terms"))
        self.instance = require_instance(instance)
        self.weights = Weights(alpha, beta, gathering, gamma, delta)
        self.tables = build_tables(instance, self.weights)
        self.encoding = encoding_for(encoding, instance)
        self.layers = self.encoding.layers
        names = ["total"] if objectives == "total" else terms_in_use(instance)
        self._terms = [["total", *TERMS].index(name) for name in names]
        if terms is not None:
            self.terms = checked_measures("term", terms)
        if constraints is not None:
            self.constraints = checked_measures("constraint", constraints)
            if n_ieq_constr not in (0, len(constraints)):
                raise InputError(f"give either constraints or n_ieq_constr={n_ieq_constr}")
        super().__init__(
            n_var=self.layers.n_var,
            n_obj=len(self.objective_names),
            n_ieq_constr=whole("n_ieq_constr", n_ieq_constr or len(self.constraints), least=0),
            n_eq_constr=whole("n_eq_constr", n_eq_constr, least=0),
            xl=np.zeros(self.layers.n_var),
            xu=np.ones(self.layers.n_var),
            vtype=float,
            elementwise_runner=elementwise_runner or LoopedElementwiseEvaluation(),
        )

    @cached_property
    def vars(self) -> dict[str, Any]:
        """The genome in pymoo's variables, for `MixedVariableGA` and the like."""
        keys = {f"key{i}": Real(bounds=(0.0, 1.0)) for i in range(self.layers.n_keys)}
        return keys | {f"bit{i}": Binary() for i in range(self.layers.n_bits)}

    @property
    def objective_names(self) -> list[str]:
        """The name of each objective, in the sequence of `F`."""
        names = [["total", *TERMS][index] for index in self._terms]
        return names if names == ["total"] else [*names, *self.terms]

    def decode(self, genomes: ArrayLike) -> Batch:
        """The schedules of these genomes, as a term's function gets them.

        Parameters
        ----------
        genomes : array
            A row for each genome, or a single genome.
        """
        rows = np.atleast_2d(self._flat(genomes))
        return batch_of(self.instance, self.tables, rows, self.read_all(rows))

    def schedule(self, x: Genome) -> Schedule:
        """The schedule that a genome stands for, after the physical check."""
        plan, _ = plan_of(self.tables, self.read(x))
        schedule = schedule_of(self.instance, self.weights, self.tables, plan)
        check_schedule(schedule)
        return schedule

    def encode(self, schedule: Schedule) -> np.ndarray:
        """A genome with the schedule's cranes and sequences. Its times are the decoder's."""
        refuse_other_orders(schedule, self.instance)
        return self.write(appended(schedule.cranes, self.instance))

    def read(self, x: Genome) -> Assignment:
        sequence, sides = self.read_all(self._flat([x]))
        return Assignment(sequence[0], sides[0])

    def read_all(self, genomes: np.ndarray) -> Assignment:
        if genomes.shape[1:] != (self.n_var,):
            raise InputError(f"a genome has {self.n_var} values, not shape {genomes.shape[1:]}")
        if np.isnan(genomes).any():
            raise InputError(f"gene {np.argwhere(np.isnan(genomes))[0, 1]} of a genome is NaN")
        return self.encoding.read(genomes)

    def write(self, assignment: Assignment) -> np.ndarray:
        return self.encoding.write(assignment.sequence[None], assignment.sides[None])[0]

    def _flat(self, solutions: Any) -> np.ndarray:
        named = len(solutions) and isinstance(solutions[0], Mapping)
        return flattened(solutions, list(self.vars) if named else [])

    def _objectives(self, genomes: ArrayLike) -> np.ndarray:
        batch = self.read_all(np.asarray(genomes, float))
        return decode_batch(self.tables, batch, new_plan(self.tables)).take(self._terms, axis=1)

    def _outputs(self, genomes: ArrayLike) -> dict[str, np.ndarray]:
        if not (self.terms or self.constraints):
            return {"F": self._objectives(genomes)}
        batch, names = self.decode(genomes), self.objective_names[: len(self._terms)]
        values = np.column_stack([batch.objective[name] for name in names])
        own = measured("term", self.terms, batch)
        out = {"F": values + own.sum(1, keepdims=True) if self.n_obj == 1 else np.c_[values, own]}
        if self.constraints:
            out["G"] = measured("constraint", self.constraints, batch)
        return out

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        return super().evaluate(self._flat([X])[0] if isinstance(X, dict) else X, *args, **kwargs)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update({key: values[0] for key, values in self._outputs([x]).items()})
        out["F"] = out["F"][0] if self.n_obj == 1 else out["F"]

    def _evaluate_elementwise(
        self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any
    ) -> None:
        X = self._flat(X)
        looped = type(self.elementwise_runner) is LoopedElementwiseEvaluation
        if looped and not self._overrides("_evaluate"):
            out.update(self._outputs(X))
        else:
            super()._evaluate_elementwise(X, out, *args, **kwargs)

    def _overrides(self, method: str) -> bool:
        return getattr(getattr(self, method), "__func__", None) is not getattr(TSSP, method)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TSSP":
        # pymoo's history copies the problem every generation. These parts never change.
        memo.update({id(p): p for p in (self.instance, self.tables, self.terms, self.constraints)})
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin


def tssp_in(problem: Problem) -> TSSP | None:
    """The problem, or the TSSP that it wraps."""
    return next((part for part in with_wrapped(problem) if isinstance(part, TSSP)), None)


def require_tssp(name: str, problem: Problem) -> TSSP:
    if (tssp := tssp_in(problem)) is None:
        raise InputError(f"{name} works on the TSSP only, not on {type(problem).__name__}")
    return tssp


def is_plain(problem: Problem) -> bool:
    """Whether it is the TSSP with nothing changed, which compiled code can search by itself."""
    return (
        isinstance(problem, TSSP)
        and not any(map(problem._overrides, _EVALUATING))
        and not problem.terms
        and not problem.has_constraints()
        and not isinstance(problem.encoding, Checked)
    )
