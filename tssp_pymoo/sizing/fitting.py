"""A rack's handling times, speeds and accelerations, fitted to how long a log's steps took."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from statistics import median

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from tssp_pymoo.model.geometry import Axis, axis_time
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.sizing.steps import Step, Steps, placed

FIGURES = (
    *("handling_time", "station_time", "depth_time"),
    *("horizontal_speed", "vertical_speed", "horizontal_acceleration", "vertical_acceleration"),
)
FEWEST_TASKS = 30
_SHEET_DOUBT = 0.5  # how far the logarithm of a figure is expected to lie from the sheet's
_LEAST_NOISE = 0.3  # seconds, since logs round to whole ones
_LEAST_TIME = 0.5  # seconds. A log cannot show less, so a time of 0 is fitted from here
_STALL = 2.5  # times the noise, beyond which an error counts less and less
_VAGUE = 0.1  # the standard error of a logarithm, from which on a figure is not known
_ALIKE = 0.9  # the correlation, from which on two figures can stand in for each other
_WORST_ERROR = 0.1  # of the median task's seconds
_FASTEST = 1.25  # times the sheet's speed. A drive is set to its rated speed, or below
_AS_GOOD = 1.05  # times the fit's error. A sheet with no more is right, and stays as it is
_MUCH_BETTER = 1.5  # how much less noise it takes to read the starts in the unusual way


class Durations:
    """How long some steps take on any rack of one shape, from their starts until their finishes."""

    def __init__(self, day: Instance, steps: Sequence[Step], starts_at_load: bool) -> None:
        geometry, legs = day.rack.geometry, []
        for at, step in enumerate(steps):
            skipped = starts_at_load and len(step.calls) > 1
            places = [(x, geometry.height_of(y)) for x, y in step.points[skipped:]]
            legs += [(at, abs(x0 - x1), abs(y0 - y1)) for (x0, y0), (x1, y1) in pairwise(places)]
        owners, columns, heights = np.array(legs).reshape(-1, 3).T
        self._owners = owners.astype(int)
        self._columns = np.unique(columns, return_inverse=True)
        self._heights = np.unique(heights, return_inverse=True)
        self._handlings = np.array([_handlings_in(day, step) for step in steps])
        self._extra = np.array([_extra_time_in(day, step) for step in steps])
        self.logged = np.array([step.finished - step.started for step in steps])

    def on(self, rack: Rack) -> np.ndarray:
        def seconds(axis: Axis, distances: np.ndarray, which: np.ndarray) -> np.ndarray:
            return np.array([axis_time(axis, distance) for distance in distances.tolist()])[which]

        own = rack.geometry
        legs = np.maximum(seconds(own.rail, *self._columns), seconds(own.lift, *self._heights))
        handling = self._handlings @ [own.slot_time, own.station_time, own.depth_time]
        return handling + self._extra + np.bincount(self._owners, legs, len(self.logged))

    def median_error(self, rack: Rack) -> float:
        """In seconds. It is no less than a log's rounding."""
        return max(float(np.median(abs(self.on(rack) - self.logged))), _LEAST_NOISE)


def _extra_time_in(day: Instance, step: Step) -> float:
    handled = ((day.by_id[name], picks_up) for c in step.calls for name, picks_up in c.handlings)
    return sum(order.extra_time for order, up in handled if up != (order.type == "storage"))


def _handlings_in(day: Instance, step: Step) -> tuple[int, int, int]:
    """How many are at a slot and at a station, and through how many slots in front they go."""
    in_front = []
    for name, picks_up in (call.handlings[0] for call in step.calls):
        order = day.by_id[name]
        if picks_up == (order.type != "storage"):
            in_front.append(day.rack.geometry.slots_in_front(order.row, order.depth))
        elif order.to_slot:
            in_front.append(day.rack.geometry.slots_in_front(order.to_row, order.to_depth))
    return len(in_front), len(step.calls) - len(in_front), sum(in_front)


@dataclass(frozen=True, kw_only=True)
class Fit:
    rack: Rack
    errors: dict[str, float]
    """By figure: its standard error, as a share of it."""
    confounded: list[tuple[str, ...]]
    """The groups of figures that the tasks cannot tell apart, or say nothing of."""
    noise: float
    """The seconds by which a step that did not stall typically differs from the model."""
    dead_time: float
    """The seconds that pass before a crane sets off. It is negative if the starts are misread."""
    starts_at_load: bool
    steps: Steps
    durations: Durations
    """Those of the steps that were fitted."""
    doubts: list[str]
    """Why this cannot be the true crane."""


def figures_of(rack: Rack) -> dict[str, float | None]:
    own = {name: getattr(rack, name) for name in FIGURES}
    return own | {"station_time": rack.geometry.station_time}


def timed(steps: Steps) -> list[Step]:
    """The steps that take some time, and of which it is known where they began."""
    every = (step for own in steps.values() for step in own)
    return [step for step in every if step.free > -np.inf and step.started < step.finished]


def fitted(day: Instance, steps: Steps, has_releases: bool) -> Fit:
    """The crane behind a log, whether its tasks start as it sets off or as it reaches the load."""
    usual, other = (_fitted_as(day, steps, has_releases, at_load) for at_load in (False, True))
    is_possible = other.dead_time > -2 * other.noise and not other.doubts
    is_better = usual.doubts or _MUCH_BETTER * other.noise < usual.noise
    return other if is_possible and is_better else usual


def _fitted_as(day: Instance, logged: Steps, has_releases: bool, starts_at_load: bool) -> Fit:
    rack, dead_time, figures = day.rack, 0.0, _first_guesses(day)
    for _ in range(2):  # where a crane set off depends on how fast it is
        steps = placed(logged, rack, max(dead_time, 0), starts_at_load)
        every = timed(steps)
        alone = [step for step in every if not step.meets_the_other]
        used = alone if len(alone) >= FEWEST_TASKS else every
        durations = Durations(day, used, starts_at_load)
        rack, covariance, noise = _least_squares(day.rack, figures, durations)
        if durations.median_error(day.rack) <= _AS_GOOD * durations.median_error(rack):
            rack = day.rack
        errors = dict(zip(figures, np.sqrt(np.diag(covariance)).tolist(), strict=True))
        dead_time = _dead_time(rack, used, starts_at_load) if has_releases else 0.0
        figures = {n: value for n, value in figures.items() if not _is_needless(n, day.rack, rack)}
    return Fit(
        rack=rack,
        errors=errors,
        confounded=_confounded(errors, covariance),
        noise=noise,
        dead_time=dead_time,
        starts_at_load=starts_at_load,
        steps=steps,
        durations=durations,
        doubts=_doubts(day.rack, rack, durations),
    )


def _first_guesses(day: Instance) -> dict[str, float]:
    """The figures to fit. An axis with no acceleration starts with one second to its full speed."""
    figures, guesses = figures_of(day.rack), {}
    has_depths = day.rack.behind or any(order.states_depth for order in day.orders)
    counts_from_1 = all(min(order.depth, order.to_depth) >= 1 for order in day.orders)
    for name, value in figures.items():
        if name != "depth_time" or (has_depths and counts_from_1):
            speed = figures.get(name.replace("acceleration", "speed"))
            guesses[name] = value or speed or _LEAST_TIME
    return guesses


def _is_needless(name: str, sheet: Rack, rack: Rack) -> bool:
    """Whether this is an acceleration that the sheet has not, and the log does not show."""
    if getattr(sheet, name) is not None or "acceleration" not in name:
        return False
    axis = rack.geometry.rail if name.startswith("horizontal") else rack.geometry.lift
    return axis.ramp_time < _LEAST_TIME


def _least_squares(
    sheet: Rack, first: dict[str, float], durations: Durations
) -> tuple[Rack, np.ndarray, float]:
    """The rack that comes nearest, the covariance of its figures' logarithms, and the noise.

    Each figure is also drawn weakly towards the sheet's, so that what the log leaves open stays.
    """

    def rack_at(logs: np.ndarray, digits: int = 17) -> Rack:
        values = (float(f"{value:.{digits}g}") for value in [*first.values()] * np.exp(logs))
        return replace(sheet, **dict(zip(first, values, strict=True)))  # type: ignore[arg-type]

    def misses(logs: np.ndarray, noise: float) -> np.ndarray:
        errors = (durations.on(rack_at(logs)) - durations.logged) / noise
        return np.append(errors, logs / _SHEET_DOUBT)

    logs, noise = np.zeros(len(first)), 1.0
    # The second loss all but ignores a stall, and needs a start near the answer.
    for loss in ("soft_l1", "cauchy"):
        found = least_squares(misses, logs, bounds=(-3, 3), loss=loss, f_scale=_STALL, args=[noise])
        logs, errors = found.x, durations.on(rack_at(found.x)) - durations.logged
        noise = max(float(median_abs_deviation(errors, scale="normal")), _LEAST_NOISE)
    return rack_at(logs, digits=4), np.linalg.pinv(found.jac.T @ found.jac), noise


def _dead_time(rack: Rack, steps: Collection[Step], starts_at_load: bool) -> float:
    """The median pause of an empty crane, from when it could set off until it does."""
    pauses = [
        step.started
        - max(step.free, step.created)
        - starts_at_load * rack.travel_time(*step.points[:2])
        for step in steps
        if step.begins_empty
    ]
    pause = median(pauses or [0.0])
    return round(pause, 1) if abs(pause) >= _LEAST_TIME else 0.0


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


def _doubts(sheet: Rack, rack: Rack, durations: Durations) -> list[str]:
    doubts = []
    if (error := durations.median_error(rack) / np.median(durations.logged)) > _WORST_ERROR:
        doubts.append(
            f"The fitted rack misses the median task by {100 * error:.0f} %, and "
            f"{100 * _WORST_ERROR:.0f} % is the most. Check its stations and its dwell."
        )
    for name in ("horizontal_speed", "vertical_speed"):
        if (ratio := getattr(rack, name) / getattr(sheet, name)) > _FASTEST:
            doubts.append(
                f"The fitted {name} is {100 * (ratio - 1):.0f} % above the sheet's. Check the "
                "sheet's units, and at which moments the log's tasks start and finish."
            )
    return doubts
