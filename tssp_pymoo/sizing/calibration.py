"""`calibrate`: a rack fitted to its crane's log, and the logged day run again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, islice
from statistics import fmean, median
from typing import Any, NamedTuple, Unpack

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from tssp_pymoo.files.instances import reading_for
from tssp_pymoo.files.racks import load_rack, save_rack
from tssp_pymoo.files.reading import Reading, checked_reading
from tssp_pymoo.files.task_logs import TaskLog, read_log
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.simulation.simulate import simulate
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.reporting.performance import waits_of

# A rack's handling times, speeds and accelerations, fitted to how long its tasks took.

FIGURES = (
    *("handling_time", "station_time", "depth_time"),
    *("horizontal_speed", "vertical_speed", "horizontal_acceleration", "vertical_acceleration"),
)
_SHEET_DOUBT = 0.5  # how far the logarithm of a figure is expected to lie from the sheet's
_LEAST_NOISE = 0.3  # seconds, since logs round to whole ones
_LEAST_TIME = 0.5  # seconds, from which a time that the sheet gives as 0 is fitted
_STALL = 2.5  # times the noise, beyond which an error counts less and less
_VAGUE = 0.1  # the standard error of a logarithm, from which on a figure is not known
_ALIKE = 0.9  # the correlation, from which on two figures can stand in for each other


class LoggedTask(NamedTuple):
    """One logged task: where its crane was, the two places of its load, and its seconds."""

    order: Order
    origin: Point
    source: Point
    target: Point
    seconds: float


class Fit(NamedTuple):
    rack: Rack
    errors: dict[str, float]
    """By figure: its standard error, as a share of it."""
    confounded: list[tuple[str, ...]]
    """The groups of figures that the tasks cannot tell apart, or say nothing of."""


def durations_of(rack: Rack, tasks: Sequence[LoggedTask]) -> np.ndarray:
    """Each task's seconds on this rack, from setting off until its load is down."""
    geometry, seconds = rack.geometry, []
    for order, origin, source, target, _ in tasks:
        other = geometry.station_time
        if order.to_slot:
            other = geometry.handling_time(order.to_row, order.to_depth)
        drives = geometry.travel_time(origin, source) + geometry.travel_time(source, target)
        seconds.append(drives + geometry.handling_time(order.row, order.depth) + other)
    return np.array(seconds)


def figures_of(rack: Rack) -> dict[str, float | None]:
    own = {name: getattr(rack, name) for name in FIGURES}
    return own | {"station_time": rack.geometry.station_time}


def fitted(sheet: Rack, tasks: Sequence[LoggedTask]) -> Fit:
    """The rack whose durations come nearest to the tasks', by robust least squares.

    Each figure is also drawn weakly towards the sheet's, so that what the log leaves open stays.
    """
    first, logged = _first_guesses(sheet, tasks), np.array([task.seconds for task in tasks])

    def rack_at(logs: np.ndarray) -> Rack:
        values = (np.array([*first.values()]) * np.exp(logs)).tolist()
        return replace(sheet, **dict(zip(first, values, strict=True)))

    def misses(logs: np.ndarray, noise: float) -> np.ndarray:
        errors = (durations_of(rack_at(logs), tasks) - logged) / noise
        return np.append(errors, logs / _SHEET_DOUBT)

    logs, noise = np.zeros(len(first)), 1.0
    # The second loss all but ignores a stall, and needs a start near the answer.
    for loss in ("soft_l1", "cauchy"):
        found = least_squares(misses, logs, bounds=(-3, 3), loss=loss, f_scale=_STALL, args=[noise])
        logs, errors = found.x, durations_of(rack_at(found.x), tasks) - logged
        noise = max(float(median_abs_deviation(errors, scale="normal")), _LEAST_NOISE)
    covariance = np.linalg.pinv(found.jac.T @ found.jac)
    rounded = {name: float(f"{getattr(rack_at(logs), name):.4g}") for name in first}
    standard = dict(zip(first, np.sqrt(np.diag(covariance)).tolist(), strict=True))
    return Fit(replace(sheet, **rounded), standard, _confounded(standard, covariance))  # type: ignore[arg-type]


def _first_guesses(sheet: Rack, tasks: Sequence[LoggedTask]) -> dict[str, float]:
    """The figures to fit. An axis with no acceleration starts with one second to its full speed."""
    figures, guesses = figures_of(sheet), {}
    has_depths = sheet.behind or any(task.order.states_depth for task in tasks)
    counts_from_1 = all(min(task.order.depth, task.order.to_depth) >= 1 for task in tasks)
    for name, value in figures.items():
        if name != "depth_time" or (has_depths and counts_from_1):
            speed = figures.get(name.replace("acceleration", "speed"))
            guesses[name] = value or speed or _LEAST_TIME
    return guesses


def _confounded(errors: dict[str, float], covariance: np.ndarray) -> list[tuple[str, ...]]:
    names, deviations = list(errors), np.array([*errors.values()])
    correlations = covariance / np.outer(deviations, deviations).clip(1e-18)
    pairs: list[tuple[str, ...]] = [
        (names[a], names[b])
        for a, b in combinations(range(len(names)), 2)
        if abs(correlations[a, b]) > _ALIKE and max(deviations[[a, b]]) > _VAGUE
    ]
    paired = {name for pair in pairs for name in pair}
    return pairs + [(name,) for name in names if errors[name] > _VAGUE and name not in paired]


# `calibrate`: a rack fitted to its crane's log, and the logged day run again on it.

FEWEST_TASKS = 30


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What `calibrate` gives. Times are in seconds.

    Attributes
    ----------
    sheet, rack : Rack
        The rack as it was given, and as it is fitted.
    errors : mapping of str to float
        By each figure that was fitted: its standard error, as a share of it.
    confounded : list of tuple of str
        The pairs of figures that the log cannot tell apart, and single ones that it says little of.
    logged, by_sheet, by_fit : ndarray
        How long each task that was fitted took, and how long the two racks say.
    tasks : int
        The number of finished tasks in the log.
    waits : mapping of str to ndarray
        Each task's wait from its creation until it is done: as "logged", in the "model" for the
        logged sequence, and under our "dispatcher". It is empty if the log has no such times.
    """

    sheet: Rack = field(repr=False)
    rack: Rack
    errors: Mapping[str, float]
    confounded: Sequence[tuple[str, ...]]
    logged: np.ndarray = field(repr=False)
    by_sheet: np.ndarray = field(repr=False)
    by_fit: np.ndarray = field(repr=False)
    tasks: int
    waits: Mapping[str, np.ndarray] = field(repr=False)

    @property
    def saving(self) -> float | None:
        """The share of the model's mean wait that the dispatcher saves, if there are `waits`.

        The logged waits are no fair rival, since only they have the real crane's stalls.
        """
        if not self.waits:
            return None
        return 1 - fmean(self.waits["dispatcher"]) / fmean(self.waits["model"])

    def save(self, path: FilePath) -> None:
        """Write the fitted rack.

        Parameters
        ----------
        path : path
            A TOML file. Its figures are in columns, layers and seconds.
        """
        save_rack(self.rack, path, f"Fitted to {len(self.logged)} logged tasks.")


def calibrate(
    log: Any,
    rack: Rack | FilePath | None = None,
    *,
    aisle: str | None = None,
    seed: int = 1,
    **reading: Unpack[Reading],
) -> Calibration:
    """Fit a rack's handling times, speeds and accelerations to a log, and run its day again.

    A task is taken to start as its crane sets off for the load, and to finish when that is down.
    Tasks that stalled have little say. Those that share their crane with another are not fitted.

    Parameters
    ----------
    log : path, records or data frame
        A task table with the columns `started` and `finished`, and perhaps `created`. With two
        cranes it needs `crane` too, unless each task has only one that can serve it.
    rack : Rack or path, optional
        The rack as its data sheet has it. By default the paper's.
    aisle : str, optional
        The aisle to fit, if the log has several.
    seed : int, default 1
        The dispatcher's random seed.
    **reading
        The keywords of `load_instance`. `fields` may also name those three columns.

    Returns
    -------
    Calibration
        The fitted rack, how well it fits, and the waits.

    Raises
    ------
    InputError
        If the log cannot be read, its times are too coarse, a task finishes before its start or
        its creation, or fewer than 30 can be fitted.
    """
    reading, given = checked_reading(reading), load_rack(rack)
    found = read_log(log, given, aisle, reading_for(log, given, reading))
    sides, size = _cranes_of(found.instance), len(found.instance.orders)
    if len(tasks := _tasks_of(found, sides)) < FEWEST_TASKS:
        raise InputError(
            f"a fit needs at least {FEWEST_TASKS} tasks, but of {size} finished ones only "
            f"{len(tasks)} can be used. A crane's first cannot, nor any that take no "
            "time or overlap on one crane"
        )
    _refuse_coarse_times(found, median(task.seconds for task in tasks))
    fit = fitted(found.instance.rack, tasks)
    day = replace(found.instance, rack=fit.rack)
    return Calibration(
        sheet=given,
        rack=replace(fit.rack, behind=given.behind),  # the sheet's are those of its first aisle
        errors=fit.errors,
        confounded=fit.confounded,
        logged=np.array([task.seconds for task in tasks]),
        by_sheet=durations_of(found.instance.rack, tasks),
        by_fit=durations_of(fit.rack, tasks),
        tasks=size,
        waits=_waits(day, found, sides, seed) if found.has_releases else {},
    )


def _refuse_coarse_times(log: TaskLog, typical_task: float) -> None:
    """With such times most tasks seem to take equally long, which fits a crane of any speed."""
    milliseconds = np.diff(np.round(1000 * np.array([*log.started, *log.finished]))).astype(int)
    if (step := np.gcd.reduce(milliseconds) / 1000) > typical_task / 2:
        raise InputError(
            f"the log's times go in steps of {step:g} s, which is too coarse for tasks of about "
            f"{typical_task:g} s. Export them with their seconds"
        )


def _cranes_of(instance: Instance) -> list[Side]:
    if unknown := [name for name, haul in instance.hauls.items() if len(haul.sides) > 1]:
        heading = (
            "The log must say which crane served these, in a column `crane` of left and right:"
        )
        raise InputError(listing(heading, unknown))
    return [instance.hauls[order.id].sides[0] for order in instance.orders]


def _tasks_of(log: TaskLog, sides: Sequence[Side]) -> list[LoggedTask]:
    """The tasks that had their crane to themselves, and for which it is known where that was."""
    rack, tasks = log.instance.rack, []
    for side in rack.sides:
        own, home = [at for at, served_by in enumerate(sides) if served_by == side], rack.io(side)
        here, free = None, -np.inf
        for at, following in zip(own, [*own[1:], None], strict=False):
            order, start, finish = log.instance.orders[at], log.started[at], log.finished[at]
            haul = log.instance.hauls[order.id]
            is_alone = free <= start and (following is None or finish <= log.started[following])
            if here and is_alone and finish > start:
                is_back = not rack.stays and start - free >= rack.travel_time(here, home)
                places = home if is_back else here, haul.source or home, haul.target or home
                tasks.append(LoggedTask(order, *places, finish - start))
            if finish >= free:
                here, free = haul.target or home, finish
    return tasks


def _waits(day: Instance, log: TaskLog, sides: Sequence[Side], seed: int) -> dict[str, np.ndarray]:
    shifts = {
        "model": simulate(_as_logged(day, log, sides), policy="fcfs"),
        "dispatcher": simulate(day, seed=seed),
    }
    logged = np.array(log.finished) - [order.release for order in day.orders]
    waits = {name: np.array(waits_of(own.schedule)) for name, own in shifts.items()}
    return {"logged": logged} | waits


def _as_logged(day: Instance, log: TaskLog, sides: Sequence[Side]) -> Instance:
    """The day with each task tied to its crane, and after the last that this had finished."""
    orders, earlier = [], {side: list[int]() for side in SIDES}
    for at, (order, side) in enumerate(zip(day.orders, sides, strict=True)):
        over = (
            day.orders[n].id for n in reversed(earlier[side]) if log.finished[n] <= log.started[at]
        )
        orders.append(replace(order, crane=side, after=[*order.after, *islice(over, 1)]))
        earlier[side].append(at)
    # The log's sequence has kept to the queues, whatever its times of creation say.
    return replace(day, orders=orders, rack=replace(day.rack, queues=()))
