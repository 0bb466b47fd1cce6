"""`calibrate`: a rack fitted to its crane's log, and the logged day run again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, Unpack

import numpy as np

from tssp_pymoo.files.instances import reading_for
from tssp_pymoo.files.racks import load_rack, save_rack
from tssp_pymoo.files.reading import Reading, checked_reading
from tssp_pymoo.files.task_logs import TaskLog, read_log
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.simulation.stoppages import Stoppages
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import Rack, Side
from tssp_pymoo.sizing.fitting import FEWEST_TASKS, figures_of, fitted, timed
from tssp_pymoo.sizing.replay import Replay, done_by_dispatcher
from tssp_pymoo.sizing.steps import Steps, steps_in

MEASURES: dict[str, Callable[[np.ndarray], Any]] = {
    "mean wait": np.mean,
    "95th percentile wait": lambda waits: np.percentile(waits, 95),
    "longest wait": np.max,
}
TOLERANCES = {"mean wait": 0.05, "95th percentile wait": 0.1}
"""The shares by which the replay may differ from the log."""
LEAST_SAVING = 0.03
"""Less than this share, either way, may be the luck of one day."""
_RUNS = 3
_MOST_STALLED = 0.25  # of the tasks. With more, stalls would make any model agree with the log


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What `calibrate` gives. Times are in seconds.

    Attributes
    ----------
    sheet, rack : Rack
        The rack as it was given, and as it is fitted. Each handling of the fitted one holds half
        the dead time, so that its plans allow for that.
    figures : mapping of str to float
        The crane's figures that were fitted, with no dead time in them.
    dead_time : float
        How long a crane stands before it sets off for a task. It is 0 with no times of creation.
    starts_at_load : bool
        Whether the log's tasks start as the crane reaches the load, and not as it sets off.
    errors : mapping of str to float
        By each figure that was fitted: its standard error, as a share of it.
    confounded : list of tuple of str
        The pairs of figures that the log cannot tell apart, and single ones that it says little of.
    logged, by_sheet, by_fit : ndarray
        How long each task that was fitted took, and how long the two racks say.
    tasks : int
        The number of finished tasks in the log.
    stoppages : mapping of side to (breaks, stalls)
        The times in which each crane could not work, as two lists of (begins, ends).
    tied : mapping of id to side
        The tasks that keep their logged crane, since the other stood for over 20 minutes.
    doubts : list of str
        What does not fit, in sentences. With any, there is no `saving`.
    waits : mapping of str to ndarray
        Each task's wait from its creation until it is done: as "logged", in the "model" for the
        logged sequence, and under our "dispatcher". It is empty if the log has no such times.
    """

    sheet: Rack = field(repr=False)
    rack: Rack
    figures: Mapping[str, float | None]
    dead_time: float
    starts_at_load: bool
    errors: Mapping[str, float]
    confounded: Sequence[tuple[str, ...]]
    logged: np.ndarray = field(repr=False)
    by_sheet: np.ndarray = field(repr=False)
    by_fit: np.ndarray = field(repr=False)
    tasks: int
    stoppages: Mapping[Side, Stoppages] = field(repr=False)
    tied: Mapping[str, Side] = field(repr=False)
    doubts: Sequence[str]
    waits: Mapping[str, np.ndarray] = field(repr=False)

    @property
    def saving(self) -> float | None:
        """The share of the model's mean wait that the dispatcher saves.

        It is None if there are `doubts`, since the model then does not stand for the real day.
        """
        if self.doubts:
            return None
        return float(1 - self.waits["dispatcher"].mean() / self.waits["model"].mean())

    def save(self, path: FilePath) -> None:
        """Write the fitted rack.

        Parameters
        ----------
        path : path
            A TOML file. Its figures are in columns, layers and seconds.
        """
        remark = f"Fitted to {len(self.logged)} logged tasks."
        if self.dead_time:
            remark += f" Each handling holds half of {self.dead_time:g} s of dead time."
        save_rack(self.rack, path, remark)


def calibrate(
    log: Any,
    rack: Rack | FilePath | None = None,
    *,
    aisle: str | None = None,
    seed: int = 1,
    **reading: Unpack[Reading],
) -> Calibration:
    """Fit a rack's handling times, speeds and accelerations to a log, and run its day again.

    A task finishes when its load is down. It starts as its crane sets off for the load, or as it
    reaches that, whichever fits the whole log. Tasks that stalled have little say in the fit.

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
        The dispatcher's random seed. If it saves over 3 %, it is run with the next two as well,
        and the worst run counts.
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
    day, size = found.instance, len(found.instance.orders)
    steps = {side: steps_in(found, side) for side in day.rack.sides}
    if len(usable := timed(steps)) < FEWEST_TASKS:
        raise InputError(
            f"a fit needs at least {FEWEST_TASKS} tasks, but of {size} finished ones only "
            f"{len(usable)} can be used. A crane's first cannot, nor any that take no time"
        )
    _refuse_coarse_times(found, median(step.finished - step.started for step in usable))
    fit = fitted(day, steps, found.has_releases)
    dead_time = max(fit.dead_time, 0.0)
    day = replace(day, rack=_with_dead_time(fit.rack, dead_time))
    stoppages, waits = dict[Side, Stoppages](), dict[str, np.ndarray]()
    tied = dict[str, Side]()
    doubts = ["With no time of creation, the day cannot be run again. Give --field created=HEADER."]
    if found.has_releases:
        replay = Replay(day, found, fit)
        stoppages = replay.stoppages()
        waits["logged"] = _waits(day, found.finished)
        waits["model"] = _waits(day, replay.done(stoppages))
        tied = {name: found.cranes[name] for name in replay.left_to_one_crane}
        day = replace(day, orders=[replace(o, crane=tied.get(o.id)) for o in day.orders])
        waits["dispatcher"] = _dispatchers_waits(day, stoppages, seed, waits["model"].mean())
        doubts = _doubts_of_the_replay(waits, stoppages) + _doubts_of_the_forks(day.rack, fit.steps)
    return Calibration(
        sheet=given,
        rack=replace(day.rack, behind=given.behind),  # the sheet's are those of its first aisle
        figures={name: figures_of(fit.rack)[name] for name in fit.errors},
        dead_time=dead_time,
        starts_at_load=fit.starts_at_load,
        errors=fit.errors,
        confounded=fit.confounded,
        logged=fit.durations.logged,
        by_sheet=fit.durations.on(found.instance.rack),
        by_fit=fit.durations.on(fit.rack),
        tasks=size,
        stoppages=stoppages,
        tied=tied,
        doubts=fit.doubts + doubts,
        waits=waits,
    )


def _refuse_coarse_times(log: TaskLog, typical_task: float) -> None:
    """With such times most tasks seem to take equally long, which fits a crane of any speed."""
    times = np.array([*log.started.values(), *log.finished.values()])
    milliseconds = np.diff(np.round(1000 * times)).astype(int)
    if (step := np.gcd.reduce(milliseconds) / 1000) > typical_task / 2:
        raise InputError(
            f"the log's times go in steps of {step:g} s, which is too coarse for tasks of about "
            f"{typical_task:g} s. Export them with their seconds"
        )


def _with_dead_time(rack: Rack, seconds: float) -> Rack:
    """Every task has two handlings, so with half in each it is done when it really is."""
    return replace(
        rack,
        handling_time=round(rack.handling_time + seconds / 2, 6),
        station_time=round(rack.geometry.station_time + seconds / 2, 6),
    )


def _waits(day: Instance, done: Mapping[str, float]) -> np.ndarray:
    return np.array([done[order.id] - order.release for order in day.orders])


def _dispatchers_waits(
    day: Instance, stoppages: Mapping[Side, Stoppages], seed: int, to_beat: float
) -> np.ndarray:
    """Those of its worst run. A busy day depends on luck, so a saving must hold for more seeds."""
    runs = []
    for own in range(seed, seed + _RUNS):
        runs.append(_waits(day, done_by_dispatcher(day, stoppages, own)))
        if runs[-1].mean() > (1 - LEAST_SAVING) * to_beat:
            break
    return max(runs, key=np.mean)


def _doubts_of_the_forks(rack: Rack, steps: Steps) -> list[str]:
    if rack.shuttles == 1 or not all(step.carries_one for own in steps.values() for step in own):
        return []
    return [f"The rack has {rack.shuttles} forks, but no logged crane ever carries two loads."]


def _doubts_of_the_replay(
    waits: Mapping[str, np.ndarray], stoppages: Mapping[Side, Stoppages]
) -> list[str]:
    doubts, tasks = [], len(waits["logged"])
    if (stalls := sum(len(own.stalls) for own in stoppages.values())) > _MOST_STALLED * tasks:
        doubts.append(
            f"{stalls} of the {tasks} tasks took longer than the fitted rack explains, which is "
            "too many for stalls."
        )
    for name, tolerance in TOLERANCES.items():
        logged, model = (MEASURES[name](waits[own]) for own in ("logged", "model"))
        if abs(model - logged) > tolerance * logged:
            doubts.append(
                f"The replay's {name} is {model:.1f} s and the log's {logged:.1f} s. They may "
                f"differ by {100 * tolerance:.0f} %."
            )
    return doubts
