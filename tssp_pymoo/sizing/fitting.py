"""A rack's handling times, speeds and accelerations, fitted to how long its tasks took."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack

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
