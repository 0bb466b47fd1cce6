"""`calibrate`: a rack fitted to its crane's log, and the logged day run again on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from statistics import fmean, median
from typing import Any

import numpy as np

from tssp_pymoo.files.instances import reading_for
from tssp_pymoo.files.racks import load_rack, save_rack
from tssp_pymoo.files.reading import DateOrder, Only, reading_among
from tssp_pymoo.files.task_logs import TaskLog, read_log
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.simulation.simulate import simulate
from tssp_pymoo.model.errors import InputError, listing
from tssp_pymoo.model.instance import Instance, PriorityOrder
from tssp_pymoo.model.rack import SIDES, Rack, Side
from tssp_pymoo.model.reporting.performance import waits_of
from tssp_pymoo.model.values.text import Start
from tssp_pymoo.sizing.fitting import LoggedTask, durations_of, fitted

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
    fields: Mapping[str, str] | None = None,
    types: Mapping[str, str] | str | None = None,
    only: Only | None = None,
    location_format: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    start: Start | str | None = None,
    dates: DateOrder | None = None,
    priority: PriorityOrder | None = None,
    rows_per_aisle: int | None = None,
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
    fields, types, only, location_format, sheet, encoding, start, dates, priority, rows_per_aisle
        How to read the table, as in `load_instance`. `fields` may also name those three columns.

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
    reading, given = reading_among(locals() | {"any_slot_order": None}), load_rack(rack)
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
