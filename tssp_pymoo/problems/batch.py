"""Decoded genomes as arrays, and the user's cost terms and constraints on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.objective import TERMS, WAIT_RATES, rated_waits
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.visits import services_of
from tssp_pymoo.solver.core.decoder import Assignment
from tssp_pymoo.solver.core.records import Tables
from tssp_pymoo.solver.core.tables import rates_by_order
from tssp_pymoo.solver.core.terms import COMPILED_TERMS
from tssp_pymoo.solver.core.timetables import timetables_of

Objectives = Mapping[str, np.ndarray]
"""By name: the total and each built-in term, with a value for each genome."""


@dataclass(frozen=True, kw_only=True)
class Stops:
    """Where the cranes stand, as read-only arrays by genome, crane (0 is left) and stop.

    The first stop is where a crane starts, and calls at its I/O point count too. Its last place
    fills the rest of its row, so differences along the last axis are its drives. Those by which it
    makes way for the other crane are not among them.

    Attributes
    ----------
    column, layer : ndarray
        The stop's point.
    start, end : ndarray
        When it begins and ends, in seconds.
    order : ndarray
        The position of its order in `instance.waiting`, or -1 at the I/O point and in the filling.
    aboard : ndarray
        The loads that the crane leaves with.
    count : ndarray
        By genome and crane: the number of stops before the filling.
    """

    column: np.ndarray
    layer: np.ndarray
    start: np.ndarray
    end: np.ndarray
    order: np.ndarray
    aboard: np.ndarray
    count: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Batch:
    """The schedules of some genomes, as read-only arrays with a row for each genome.

    Attributes
    ----------
    instance : Instance
        The list. Orders are in the sequence of its `waiting`.
    genomes : ndarray
        What was decoded.
    side : ndarray
        By order: its crane. 0 is left.
    picked, done : ndarray
        By order: when its pick-up begins and its set-down ends, in seconds.
    stops : Stops
        Each crane's stops.
    objective : dict of str to ndarray
        `total` and each built-in term, named as in a schedule's objective. Under a problem's
        `delays` they are the means over its scenarios, while the arrays above are as planned.
    rng : numpy Generator
        The source of any random numbers that a term needs. It is seeded by the run.
    """

    instance: Instance
    genomes: np.ndarray
    side: np.ndarray
    picked: np.ndarray
    done: np.ndarray
    stops: Stops
    objective: Mapping[str, np.ndarray]
    rng: Generator = field(default_factory=np.random.default_rng, repr=False)

    def __len__(self) -> int:
        return len(self.genomes)

    def __repr__(self) -> str:
        return _in_brief(self)


@dataclass(frozen=True)
class WaveBatch:
    """The schedules of some genomes of a wave. Its arrays are as in a `Batch`, for all orders."""

    aisles: tuple[Batch, ...]
    genomes: np.ndarray
    objective: Objectives

    side = property(lambda self: np.hstack([batch.side for batch in self.aisles]))
    picked = property(lambda self: np.hstack([batch.picked for batch in self.aisles]))
    done = property(lambda self: np.hstack([batch.done for batch in self.aisles]))

    def __len__(self) -> int:
        return len(self.genomes)

    def __repr__(self) -> str:
        return _in_brief(self)


def _in_brief(batch: Batch | WaveBatch) -> str:
    totals = f"; least total {batch.objective['total'].min():.1f}" if len(batch) else ""
    return f"<Batch: {len(batch)} genomes of {batch.side.shape[1]} orders{totals}>"


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


Measures = Mapping[str, Callable[[Batch], ArrayLike]]
"""Cost terms or constraints by name: functions that give a value for each row of a batch."""


class WaitTerms:
    """The terms that are sums of waits, which compiled code knows only together and weighted."""

    def __init__(self, instance: Instance) -> None:
        served = services_of(instance, instance.shift.begun)
        self._releases = np.array([order.release for order in instance.waiting])
        self._terms = {
            name: (rated_waits(instance, served, rates), rates_by_order(instance, rates))
            for name, rates in WAIT_RATES.items()
        }

    def objective(self, compiled: np.ndarray, done: np.ndarray) -> dict[str, np.ndarray]:
        """The total and every term, by row: from compiled code's values and the done times."""
        waits = done - self._releases
        values = {
            name: so_far + np.einsum("ij,j->i", waits, rates)
            for name, (so_far, rates) in self._terms.items()
        }
        values = dict(zip(("total", *COMPILED_TERMS), compiled.T, strict=False)) | values
        return {name: read_only(array) for name, array in values.items()}


def batch_of(
    instance: Instance,
    tables: Tables,
    waits: WaitTerms,
    genomes: np.ndarray,
    read: Assignment,
    rng: Generator,
) -> Batch:
    points = np.array([[instance.stands[s].point, instance.rack.io(s)] for s in SIDES], float)
    sides, found = timetables_of(tables, read, points)
    # A view, since the genomes are the caller's. Sides are wide enough to be summed.
    genomes, sides = genomes.view(), sides.astype(np.int64)
    for array in (genomes, sides, *found):
        array.flags.writeable = False
    (column, layer, start, end), (order, aboard) = (a.swapaxes(1, 2) for a in found[2:4])
    return Batch(
        instance=instance,
        genomes=genomes,
        side=sides,
        picked=found.services[0],
        done=found.services[1],
        stops=Stops(
            column=column,
            layer=layer,
            start=start,
            end=end,
            order=order,
            aboard=aboard,
            count=found.counts.T,
        ),
        objective=waits.objective(found.values, found.services[1]),
        rng=rng,
    )


def checked_measures(kind: str, given: Any) -> Measures:
    """The user's terms or constraints, if they are valid. `kind` is "term" or "constraint"."""
    if not isinstance(given, Mapping):
        raise InputError(f'{kind}s must map names to functions, as in {{"wear": f}}, not {given!r}')
    for name, function in given.items():
        if not isinstance(name, str) or not name or name in ("total", *TERMS):
            raise InputError(f"a {kind} needs a name of its own, not {name!r}")
        if not callable(function):
            raise InputError(f"{kind} {name} must be a function of a batch, not {function!r}")
    return dict(given)


def measured(kind: str, measures: Measures, batch: Batch | WaveBatch) -> np.ndarray:
    """The measures' values on a batch. A term has one column, and a constraint one or more.

    In a wave, a term is the mean of all aisles, and a constraint has columns for each. An aisle
    with nothing to plan costs nothing, and keeps every constraint.
    """
    if isinstance(batch, WaveBatch):
        busy = [own for own in batch.aisles if own.side.shape[1]] or batch.aisles[:1]
        by_aisle = [measured(kind, measures, own) for own in busy]
        if kind == "term":
            return np.sum(by_aisle, axis=0) / len(batch.aisles)
        return np.hstack(by_aisle)
    columns = [_checked(kind, name, own(batch), len(batch)) for name, own in measures.items()]
    return np.column_stack([np.empty((len(batch), 0)), *columns])


def _checked(kind: str, name: str, returned: ArrayLike, rows: int) -> np.ndarray:
    result, is_constraint = np.asarray(returned), kind == "constraint"
    if is_constraint and result.dtype.kind == "b":
        raise InputError(
            f"constraint {name} returned truth values, but it must return numbers that are at most "
            "0 where it holds. For `a <= b` write `a - b`, and for any other condition "
            "`np.where(condition, 0, 1)`"
        )
    is_matrix = is_constraint and result.ndim == 2 and len(result) == rows and result.shape[1]
    if not (result.shape == (rows,) or is_matrix) or result.dtype.kind not in "biuf":
        raise InputError(
            f"{kind} {name} must return a number for each genome, in shape ({rows},), "
            + "or a row of them, " * is_constraint
            + f"not {result.dtype} in shape {result.shape}"
        )
    if np.isnan(result).any():
        raise InputError(f"{kind} {name} returned NaN in row {np.argwhere(np.isnan(result))[0, 0]}")
    return result


def checked_objectives(given: Any, terms: Measures) -> tuple[str, ...]:
    """A list of the objectives' names, if it is valid and leaves no term of the user's unused."""
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f'objectives must be "total", "terms" or a list of names, not {given!r}')
    for count, name in enumerate(given):
        one_of("an objective", name, dict.fromkeys(["total", *TERMS, *terms]))
        if name in given[:count]:
            raise InputError(f"the objective {name} is given twice")
    if "total" not in given and (unused := [name for name in terms if name not in given]):
        raise InputError(f'term {unused[0]} is in no objective: list it, or "total", or drop it')
    return tuple(given)
