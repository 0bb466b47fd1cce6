"""The twin stacker cranes' scheduling problem, for pymoo."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import ElementwiseProblem, LoopedElementwiseEvaluation, Problem
from pymoo.core.variable import Binary, Real
from pymoo.problems.static import StaticProblem

from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance, require_instance
from tssp_pymoo.model.objective import TERMS, Gathering, Weights, terms_in_any
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import whole, yes_or_no
from tssp_pymoo.model.wave import Wave, as_wave, require_wave
from tssp_pymoo.problems.aisles import (
    Aisle,
    aisles_for,
    in_step,
    joined,
    layers_for,
    read_genomes,
    wave_objective,
    write_genomes,
)
from tssp_pymoo.problems.batch import (
    Batch,
    Measures,
    Objectives,
    WaveBatch,
    batch_of,
    checked_measures,
    checked_objectives,
    measured,
    read_only,
)
from tssp_pymoo.problems.delays import Uncertainty
from tssp_pymoo.problems.encodings import (
    Checked,
    EncodingChoice,
    TimedLayer,
)
from tssp_pymoo.problems.layers import checked_genomes, flattened, with_wrapped
from tssp_pymoo.solver.core.decoder import Assignment, decode_batch, plan_of, rows_of, timed
from tssp_pymoo.solver.core.plans import appended, refuse_other_orders, schedule_of
from tssp_pymoo.solver.core.records import Plan, Tables, new_plan
from tssp_pymoo.solver.core.terms import COMPILED_TERMS
from tssp_pymoo.solver.core.timing.delays import run_scenarios
from tssp_pymoo.solver.core.waves import WaveTables

_TERMS = 1  # sets the terms' random numbers apart from those of the algorithm
Genome = ArrayLike | Mapping[str, Any]
# What a subclass or one of pymoo's wrappers overrides to change the objective.
_EVALUATING = ("evaluate", "do", "_evaluate_elementwise", "_evaluate", "_objectives", "read_all")


class TSSP(ElementwiseProblem):
    """The twin stacker cranes' scheduling problem, as a pymoo problem over genomes in [0, 1].

    It minimises the total, `makespan + alpha·pallet_open_time + beta·gathering_time +
    gamma·lateness + delta·priority_wait + epsilon·mean_wait` (Eq. 3, which has the first three),
    plus any terms of your own. All built-in terms are in seconds. A batch of genomes is decoded in
    one compiled call, unless you give a runner or override `_evaluate`.

    Parameters
    ----------
    instance : Instance, or list of Instance
        The orders and their rack. For a list of aisles, as `load_aisles` gives, the problem is
        their wave, and its `schedule` gives a `Wave`. A genome then has the keys of all aisles, and
        then their bits. Orders are numbered aisle after aisle.
    alpha : float, default 1
        The weight of the pallets' open time. Each weight lies between 0 and a million.
    beta : float, default 0.2
        The weight of the gathering time.
    gamma : float, default 1
        The weight of lateness.
    delta : float, default 1
        The weight of the priority wait.
    epsilon : float, default 0
        The weight of the mean wait.
    encoding : "double", "single", "ranks", "timed" or an Encoding's class, default "double"
        What a genome means. "double" is the paper's double layer (§4.2.1): a key for each order,
        which sorts them, and then a bit for each, which is 1 for the right crane. The next two
        are single layers, with a key for each order and one that divides the cranes. "timed" is the
        double layer with a second key for each order, by which its trip can wait.
    gathering : "minority" or "printed", default "minority"
        Whether a split pallet costs its smaller part, or what the paper's Eq. 6 prints.
    objectives : "total", "terms" or list of str, default "total"
        With "terms", each term is an objective, unweighted: the paper's three, lateness and
        priority wait where the list has due times or priorities, the mean wait if `epsilon` is
        above 0, and then your own. A list picks built-in terms and your own by name. It may have
        "total", which then includes those of your terms that it does not name.
    elementwise_runner : pymoo's runner, optional
        With one, genomes are decoded one at a time.
    n_ieq_constr, n_eq_constr : int, default 0
        The numbers of inequality and equality constraints, for a subclass whose `_evaluate` gives
        them itself.
    terms : dict of str to function, optional
        Your own costs. Each function gets a `Batch`, and returns a number for each genome. In a
        wave it is called for each aisle that has orders, and the mean of all aisles counts.
    constraints : dict of str to function, optional
        Functions of the same kind. A genome is feasible where each gives at most 0. One may give a
        matrix, with a column for each of several constraints. `n_ieq_constr` then counts those from
        the first evaluation on. In a wave, each aisle must keep them.
    delays : dict, optional
        The `jitter` and `stalls` of `simulate`. The built-in terms are then means over sampled
        runs, in which the cranes keep to the plan's sequence and right of way.
    scenarios : int, default 30
        The number of those runs. Every genome meets the same.
    risk : float, default 0
        The share of the runs, the best ones, that are left out of the mean. So 0.9 gives the mean
        of the worst tenth.

    Attributes
    ----------
    instance : Instance, or list of Instance
        The list or the aisles, as they were given.
    layers : Layers
        The numbers of keys and bits in a genome.

    Raises
    ------
    InputError
        If an option is not valid.

    Examples
    --------
    >>> from tssp_pymoo import TSSP, Instance, Order
    >>> problem = TSSP(Instance([Order("S1", "storage", 10, 3), Order("R1", "retrieval", 40, 1)]))
    >>> schedule = problem.schedule([0.2, 0.7, 0, 1])  # two keys, and then two bits
    >>> schedule.services["S1"].side, schedule.services["R1"].side
    ('left', 'right')
    >>> schedule.objective.total
    52.0
    """

    terms: Measures = MappingProxyType({})
    constraints: Measures = MappingProxyType({})
    _uncertainty: Uncertainty | None = None
    _chosen: tuple[str, ...] = ()
    """The objectives, if the user has listed them."""

    def __init__(
        self,
        instance: Any,
        *,
        alpha: float = Weights.alpha,
        beta: float = Weights.beta,
        gamma: float = Weights.gamma,
        delta: float = Weights.delta,
        epsilon: float = Weights.epsilon,
        encoding: EncodingChoice = "double",
        gathering: Gathering = Weights.gathering,
        objectives: Literal["total", "terms"] | Sequence[str] = "total",
        elementwise_runner: Any = None,
        n_ieq_constr: int = 0,
        n_eq_constr: int = 0,
        terms: Measures | None = None,
        constraints: Measures | None = None,
        delays: Mapping[str, float] | None = None,
        scenarios: int | None = None,
        risk: float | None = None,
    ) -> None:
        self.n_ieq_constr: int
        objectives = list(objectives) if isinstance(objectives, np.ndarray) else objectives
        self.instance = [*instance] if isinstance(instance, list) else instance
        self.weights = Weights(
            alpha=alpha, beta=beta, gamma=gamma, delta=delta, epsilon=epsilon, gathering=gathering
        )
        self._aisles = aisles_for(self._instances, self.weights, encoding)
        self.encoding, self.layers = self._aisles[0].encoding, layers_for(self._aisles)
        names = terms_in_any(self._instances, self.weights) if objectives == "terms" else ["total"]
        self._terms = [["total", *TERMS].index(name) for name in names]
        if terms is not None:
            self.terms = checked_measures("term", terms)
        if constraints is not None:
            self.constraints = checked_measures("constraint", constraints)
            if n_ieq_constr not in (0, len(constraints)):
                raise InputError(f"give either constraints or n_ieq_constr={n_ieq_constr}")
        if objectives not in ("total", "terms", ["total"]):
            self._chosen = checked_objectives(objectives, self.terms)
        if uncertainty := Uncertainty.of(delays, scenarios, risk, self._size):
            if self._aisles[0].transfers:
                raise InputError("delays are sampled aisle by aisle, but links tie these together")
            self._uncertainty = uncertainty
        busy = sum(bool(own.waiting) for own in self._instances)
        super().__init__(
            n_var=self.layers.n_var,
            n_obj=len(self.objective_names),
            n_ieq_constr=whole(
                "n_ieq_constr", n_ieq_constr or len(self.constraints) * max(busy, 1), least=0
            ),
            n_eq_constr=whole("n_eq_constr", n_eq_constr, least=0),
            xl=np.zeros(self.layers.n_var),
            xu=np.ones(self.layers.n_var),
            vtype=float,
            elementwise_runner=elementwise_runner or LoopedElementwiseEvaluation(),
        )

    def __repr__(self) -> str:
        (first, *others), parts = self._instances, [f"{self._size} orders"]
        parts += [f"{len(others) + 1} aisles"] if others else []
        parts += [f"{self.n_var} genes", f"minimises {', '.join(self.objective_names)}"]
        for kind, own in ("terms", self.terms), ("constraints", self.constraints):
            parts += [f"{kind} {', '.join(own)}"] if own else []
        parts += ["with delays"] if self._uncertainty else []
        return f"<{' '.join(filter(None, [type(self).__name__, first.name]))}: {'; '.join(parts)}>"

    __str__ = __repr__

    @property
    def tables(self) -> Tables:
        """The orders and the rack as compiled code reads them, if there is one aisle."""
        if len(self._aisles) > 1:
            raise AttributeError("each aisle of a wave has tables of its own")
        return self._aisles[0].tables

    @tables.setter
    def tables(self, tables: Tables) -> None:
        (aisle,) = self._aisles
        aisle.tables = tables

    @cached_property
    def vars(self) -> dict[str, Any]:
        """The genome as pymoo's variables `key0`… and `bit0`…, for `MixedVariableGA` and such."""
        keys = {f"key{i}": Real(bounds=(0.0, 1.0)) for i in range(self.layers.n_keys)}
        return keys | {f"bit{i}": Binary() for i in range(self.layers.n_bits)}

    @property
    def objective_names(self) -> list[str]:
        """The name of each objective, in the sequence of `F`."""
        names = [["total", *TERMS][index] for index in self._terms]
        if self._chosen:
            return list(self._chosen)
        return names if names == ["total"] else [*names, *self.terms]

    def decode(self, genomes: ArrayLike) -> Any:
        """The schedules of some genomes as arrays, which is how a term's function gets them.

        Parameters
        ----------
        genomes : array
            A row for each genome, or a single genome.

        Returns
        -------
        Batch
            Their cranes, times, stops and built-in terms. For a wave, its `aisles` has a `Batch`
            for each. It has its own `objective`, and `side`, `picked` and `done` for all orders.

        Raises
        ------
        InputError
            If a genome has the wrong length or a NaN.
        """
        rows = np.atleast_2d(self._flat(genomes))
        read = read_by_aisle(self, rows)
        batches = [
            batch_of(own.instance, own.tables, own.wait_terms, rows[:, own.genes], part, self._rng)
            for own, part in zip(self._aisles, read, strict=True)
        ]
        if self._uncertainty:
            batches, objective = self._delayed(self._uncertainty, read, batches)
        else:
            done = [batch.done for batch in batches]
            objective = self._joined(
                [b.objective for b in batches], [b.side for b in batches], done
            )
        return WaveBatch(tuple(batches), rows, objective) if self._is_a_wave else batches[0]

    def _joined(
        self, objectives: Sequence[Objectives], sides: list[np.ndarray], done: list[np.ndarray]
    ) -> Objectives:
        """The total and its terms, from each aisle's own, its cranes and its done times."""
        if len(objectives) == 1:
            return objectives[0]
        return wave_objective(
            self._wave_tables, self.weights, self._aisles, objectives, sides, done
        )

    def _delayed(
        self, uncertainty: Uncertainty, read: Sequence[Assignment], planned: Sequence[Batch]
    ) -> tuple[list[Batch], Objectives]:
        """Each aisle's batch and the whole objective, as means over the scenarios."""
        names = "total", *TERMS

        def run(rows: slice) -> list[np.ndarray]:
            objectives, sides, done = [], [], []
            for aisle, part, batch, setbacks in zip(
                self._aisles, read, planned, self._setbacks, strict=True
            ):
                found = run_scenarios(aisle.tables, rows_of(part, rows), setbacks, with_done=True)
                values, times = (
                    own.reshape(len(own) * len(setbacks), own.shape[-1]) for own in found
                )
                objectives.append(aisle.wait_terms.objective(values, times))
                sides.append(np.repeat(batch.side[rows], len(setbacks), axis=0))
                done.append(times)
            objectives.insert(0, dict(self._joined(objectives, sides, done)))
            shape = -1, uncertainty.scenarios, len(names)
            return [np.column_stack([own[n] for n in names]).reshape(shape) for own in objectives]

        means = uncertainty.means(run, len(planned[0]), self._size)
        whole, *parts = (dict(zip(names, read_only(own).T, strict=True)) for own in means)
        return [replace(b, objective=own) for b, own in zip(planned, parts, strict=True)], whole

    def with_fresh_scenarios(self, scenarios: int = 1000) -> "TSSP":
        """A copy whose delays are sampled anew, to judge a genome that was fitted to the old ones.

        Parameters
        ----------
        scenarios : int, default 1000
            The number of sampled runs.

        Returns
        -------
        TSSP
            The same problem, with none of these scenarios.

        Raises
        ------
        InputError
            If this problem has no `delays`, or is one of pymoo's wrappers.
        """
        if self._uncertainty is None:
            raise InputError("this problem has no delays, and so no scenarios")
        if hasattr(self, "__object__"):  # pymoo's wrappers evaluate the problem that they hold
            raise InputError("a wrapper keeps its scenarios: wrap problem.with_fresh_scenarios()")
        twin = copy(self)
        twin._draw_afresh(scenarios)
        return twin

    def _draw_afresh(self, scenarios: int) -> None:
        assert self._uncertainty
        self._uncertainty = self._uncertainty.afresh(scenarios, self._size)
        self._setbacks = [self._uncertainty.setbacks(own) for own in self._instances]

    @cached_property
    def _setbacks(self) -> list[np.ndarray]:
        assert self._uncertainty
        return [self._uncertainty.setbacks(own) for own in self._instances]

    @cached_property
    def _rng(self) -> np.random.Generator:
        """The terms' random numbers. Each run puts its own here."""
        return np.random.default_rng(0)

    @cached_property
    def _wave_tables(self) -> WaveTables:
        wave = WaveTables(self._instances, self.weights)
        if wave.transfers:  # a search must keep to the plans that genomes can give
            wave.aisles = wave.transfers.sequenced(wave.aisles)
        return wave

    @property
    def _is_a_wave(self) -> bool:
        return isinstance(self.instance, list | tuple)

    @property
    def _instances(self) -> list[Instance]:
        return require_wave(self.instance) if self._is_a_wave else [require_instance(self.instance)]

    @property
    def _size(self) -> int:
        """The number of orders to plan."""
        return self._aisles[-1].orders.stop

    def schedule(self, x: Genome, *, retime: bool = False) -> Any:
        """The schedule that a genome stands for, after the physical check.

        It takes far longer than `decode`.

        Parameters
        ----------
        x : array or dict
            A genome, or a dict of the variables in `vars`.
        retime : bool, default False
            Whether trips may wait where that lowers the total, as in `solve`. Otherwise the times
            are the decoder's. Retiming knows nothing of your own terms and constraints.

        Returns
        -------
        Schedule, or Wave
            As planned, with no delays. Its `objective` has only the built-in terms.

        Raises
        ------
        InputError
            If a genome has the wrong length or a NaN.
        """
        plans = plans_of(self, x)
        best = self._scheduled(plans)
        if yes_or_no("retime", retime) and self._size:
            retimed = self._scheduled(self._wave_tables.retimed(plans))
            best = min(best, retimed, key=lambda own: own.objective.total)
        check_schedule(best)
        return best if self._is_a_wave else best.schedules[0]

    def _scheduled(self, plans: Sequence[Plan]) -> Wave:
        parts = zip(self._instances, self._aisles, plans, strict=True)
        return Wave(
            [schedule_of(own, self.weights, aisle.tables, plan) for own, aisle, plan in parts]
        )

    def encode(self, schedule: Schedule | Wave) -> np.ndarray:
        """A genome with a schedule's cranes and sequences.

        Parameters
        ----------
        schedule : Schedule, or Wave
            A schedule of this problem's orders.

        Returns
        -------
        ndarray
            The genome. It holds no trips, and times only if the encoding has them, so the decoder's
            may differ from the schedule's.

        Raises
        ------
        InputError
            If the schedule is for other orders, or the encoding has no `write`.
        """
        schedules = as_wave(schedule).schedules
        if len(schedules) != len(self._aisles):
            raise InputError(f"this problem has {len(self._aisles)} aisles, not {len(schedules)}")
        by_name = {own.instance.aisle: own for own in schedules}
        pairs = zip(self._instances, schedules, strict=True)
        parts = [_assignment_in(by_name.get(own.aisle, given), own) for own, given in pairs]
        return self.write(joined(self._aisles, parts))

    def read(self, x: Genome) -> Assignment:
        """The sequence of the orders and their cranes, as one genome has them.

        The decoder overrules them where a crane cannot serve an order, or it is urgent or linked.

        Parameters
        ----------
        x : array or dict
            A genome, or a dict of the variables in `vars`.

        Returns
        -------
        named tuple of ndarray
            `sequence` has the orders as they are taken, as positions in `instance.waiting`.
            `sides` has each order's crane, with 0 for left. If the encoding has earliest starts,
            they are its attribute `earliest`.

        Raises
        ------
        InputError
            If a genome has the wrong length or a NaN.
        """
        return rows_of(self.read_all(self._flat([x])), 0)

    def read_all(self, genomes: np.ndarray) -> Assignment:
        """The sequences and cranes of many genomes, as `read` gives those of one.

        Parameters
        ----------
        genomes : ndarray
            A row for each genome.

        Returns
        -------
        named tuple of ndarray
            `sequence` and `sides`, with a row for each genome.

        Raises
        ------
        InputError
            If a genome has the wrong length or a NaN.
        """
        return read_genomes(self._aisles, checked_genomes(genomes, self.n_var))

    def write(self, assignment: Assignment) -> np.ndarray:
        """A genome with these cranes, on each of which the orders keep this sequence.

        Parameters
        ----------
        assignment : named tuple of ndarray
            `sequence` and `sides`, as `read` gives them.

        Returns
        -------
        ndarray
            The genome.

        Raises
        ------
        InputError
            If the encoding has no `write`.
        """
        return write_genomes(self._aisles, rows_of(assignment, None))[0]

    def _flat(self, solutions: Any) -> np.ndarray:
        named = len(solutions) and isinstance(solutions[0], Mapping)
        return flattened(solutions, list(self.vars) if named else [])

    def _objectives(self, genomes: ArrayLike) -> np.ndarray:
        batch = self.read_all(np.asarray(genomes, float))
        if self._uncertainty:
            (setbacks,) = self._setbacks
            (values,) = self._uncertainty.means(
                lambda rows: run_scenarios(self.tables, rows_of(batch, rows), setbacks, False)[:1],
                len(batch.sides),
                self._size,
            )
        else:
            values = decode_batch(self.tables, batch, new_plan(self.tables))
        return values.take(self._terms, axis=1)

    def _outputs(self, genomes: ArrayLike) -> dict[str, np.ndarray]:
        is_compiled = max(self._terms) <= len(COMPILED_TERMS) and not self._chosen
        if is_compiled and len(self._aisles) == 1 and not (self.terms or self.constraints):
            return {"F": self._objectives(genomes)}
        batch, names = self.decode(genomes), self.objective_names
        own = measured("term", self.terms, batch)
        values = {**batch.objective, **dict(zip(self.terms, own.T, strict=True))}
        values["total"] = values["total"] + own[:, [n not in names for n in self.terms]].sum(axis=1)
        out = {"F": np.column_stack([values[name] for name in names])}
        if self.constraints:
            out["G"] = measured("constraint", self.constraints, batch)
            self.n_ieq_constr = max(self.n_ieq_constr, out["G"].shape[1])
        return out

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """The objectives and constraints of genomes, as in pymoo's `Problem.evaluate`.

        Parameters
        ----------
        X : ndarray or dict
            A genome, a row for each of many, or a dict of the variables in `vars`.
        *args, **kwargs
            pymoo's, such as `return_values_of`.

        Returns
        -------
        ndarray, tuple or dict
            By default `F`, and with constraints also `G` or `H`.
        """
        if (algorithm := kwargs.get("algorithm")) is not None:
            self._rng = rng_of_the_run(algorithm)
        return super().evaluate(self._flat([X])[0] if isinstance(X, dict) else X, *args, **kwargs)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        """Evaluate one genome. Override it for a variant of the problem.

        Parameters
        ----------
        x : ndarray
            The genome, always as a vector.
        out : dict
            It gets the objective as "F", and any constraints as "G" and "H".
        *args, **kwargs
            pymoo's.
        """
        out.update({key: values[0] for key, values in self._outputs([x]).items()})
        out["F"] = out["F"][0] if self.n_obj == 1 else out["F"]

    def _evaluate_elementwise(
        self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any
    ) -> None:
        X = self._flat(X)
        looped = type(self.elementwise_runner) is LoopedElementwiseEvaluation
        if isinstance(self, StaticProblem):  # it gives the values of all genomes at once
            self._evaluate(X, out, *args, **kwargs)
        elif looped and not self._overrides("_evaluate"):
            out.update(self._outputs(X))
        else:
            super()._evaluate_elementwise(X, out, *args, **kwargs)

    def _overrides(self, method: str) -> bool:
        return getattr(getattr(self, method), "__func__", None) is not getattr(TSSP, method)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TSSP":
        """It shares what never changes, since pymoo's history copies it in every generation."""
        fixed = [self.instance, self.terms, self.constraints]
        fixed += (vars(self).get(name) for name in ("_setbacks", "_wave_tables"))
        fixed += (part for aisle in self._aisles for part in (aisle.instance, aisle.tables))
        for part in fixed:
            memo.setdefault(id(part), part)
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin


def _assignment_in(schedule: Schedule, instance: Instance) -> Assignment:
    refuse_other_orders(schedule, instance)
    trips = (trip for own in schedule.cranes.values() for trip in own)
    starts = {stop.order: trip.start for trip in trips for stop in trip.stops}
    earliest = np.array([starts[order.id] for order in instance.waiting])
    return timed(appended(schedule.cranes, instance), earliest)


def aisles_of(problem: TSSP) -> list[Aisle]:
    return problem._aisles


def wave_tables_of(problem: TSSP) -> WaveTables:
    """Its aisles' tables, at the prices of their wave."""
    return problem._wave_tables


def read_by_aisle(problem: TSSP, genomes: np.ndarray) -> list[Assignment]:
    """Each aisle's sequences and cranes, with a row for each genome."""
    return in_step(problem._aisles, problem.read_all(genomes))


def plans_of(problem: TSSP, genome: Genome) -> list[Plan]:
    """Each aisle's timed trips."""
    parts = in_step(problem._aisles, rows_of(problem.read(genome), None))
    pairs = zip(problem._aisles, parts, strict=True)
    return [plan_of(aisle.tables, rows_of(part, 0))[0] for aisle, part in pairs]


def genome_of(problem: TSSP, parts: Iterable[Assignment]) -> np.ndarray:
    """The genome that has these sequences and cranes, which are by aisle."""
    return problem.write(joined(problem._aisles, list(parts)))


def rng_of_the_run(algorithm: Any) -> np.random.Generator:
    """The terms' generator. The algorithm keeps it, so that a pickled run goes on exactly."""
    if not hasattr(algorithm, "_rng_of_terms"):
        seed = getattr(algorithm, "seed", None)
        algorithm._rng_of_terms = np.random.default_rng(None if seed is None else [seed, _TERMS])
    return algorithm._rng_of_terms


def tssp_in(problem: Problem) -> TSSP | None:
    """The problem, or the TSSP that it wraps."""
    return next((part for part in with_wrapped(problem) if isinstance(part, TSSP)), None)


def require_tssp(name: str, problem: Problem) -> TSSP:
    if (tssp := tssp_in(problem)) is None:
        raise InputError(f"{name} works on the TSSP only, not on {problem.__class__.__name__}")
    return tssp


def is_overridden(problem: TSSP) -> bool:
    """Whether a subclass or a wrapper has changed how genomes are judged."""
    return any(map(problem._overrides, _EVALUATING))


def has_the_plain_total(problem: Problem) -> bool:
    """Whether it is the TSSP with the built-in costs and rules alone, whatever its encoding."""
    return (
        isinstance(problem, TSSP)
        and not (is_overridden(problem) or problem.terms or problem.has_constraints())
        and not (problem._uncertainty or problem._chosen)
    )


def is_plain(problem: Problem) -> bool:
    """Whether it is the TSSP with nothing changed, which compiled code can search by itself."""
    return has_the_plain_total(problem) and not isinstance(problem.encoding, Checked | TimedLayer)
