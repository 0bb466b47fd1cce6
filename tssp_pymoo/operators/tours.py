"""Moves on a tour: the left crane's orders, a separator, and the right crane's.

They know each order's kind and pallet, and no time or distance, so they evaluate nothing.
A *unit* is a storage with the retrieval after it, any other order, or the separator.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tssp_pymoo.problems.encodings import tours_of
from tssp_pymoo.solver.core.compiling.compiled import compiled, helper
from tssp_pymoo.solver.core.decoder import Assignment
from tssp_pymoo.solver.core.records import INBOUND, NONE, OUTBOUND, Tables
from tssp_pymoo.solver.search.moves.rng import Dice, below, new_dice, uniform

_TRIES = 20  # a list may have no two orders alike, or no pallet
# Where each kind of move ends, in a draw from [0, 1). The rest gather a pallet.
_SWAP_LIKE, _MOVE_RUN, _SWAP_RUNS, _MOVE_ONE = 0.3, 0.45, 0.6, 0.65
_TRIP_TO_MATE, _ORDER_TO_MATE, _REVERSE = 0.75, 0.85, 0.9


class _Desk(NamedTuple):
    """What the moves read, and their working space."""

    kinds: np.ndarray
    """Each order's kind, and NONE for the separator. `pallets` is laid out alike."""
    pallets: np.ndarray
    cuts: np.ndarray
    """Where each unit of the tour begins, and then its end."""
    spare: np.ndarray
    dice: Dice


def moved(tables: Tables, batch: Assignment, again: float, rng: Generator) -> Assignment:
    """Each assignment after one move, and with the chance `again` after another, and so on."""
    tours, size = np.ascontiguousarray(tours_of(*batch), np.int64), len(tables.orders)
    kinds, pallets = (
        np.append(tables.orders[f], NONE).astype(np.int64) for f in ("kind", "pallet")
    )
    room = np.empty((2, size + 2), np.int64)
    sequences, sides = np.empty((len(tours), size), np.int64), np.empty((len(tours), size), np.int8)
    if size:
        desk = _Desk(kinds, pallets, room[0], room[1], new_dice(rng))
        _move_all(tours, desk, float(again), sequences, sides)
    return Assignment(sequences, sides)


@helper
def _cut(tour: np.ndarray, desk: _Desk) -> int:
    """Fill `desk.cuts`, and count the units."""
    units = 0
    for at in range(len(tour)):
        desk.cuts[units] = at
        units += not (
            at and desk.kinds[tour[at - 1]] == INBOUND and desk.kinds[tour[at]] == OUTBOUND
        )
    desk.cuts[units] = len(tour)
    return units


@helper
def _exchange(tour: np.ndarray, desk: _Desk, a: int, b: int, c: int, d: int) -> bool:
    """Exchange the stretches a:b and c:d, unless they overlap or that changes nothing."""
    if c < a or (c == a and d < b):
        a, b, c, d = c, d, a, b
    if b > c or (b == c and (a == b or c == d)):
        return False
    at = a
    for first, last in ((c, d), (b, c), (a, b)):
        for source in range(first, last):
            desk.spare[at], at = tour[source], at + 1
    for at in range(a, d):
        tour[at] = desk.spare[at]
    return True


@helper
def _run(tour: np.ndarray, desk: _Desk, unit: int, length: int, units: int) -> tuple[int, int]:
    """The stretch of so many units from this one on, as far as its crane's orders go."""
    last = unit
    while last < min(unit + length, units) and desk.kinds[tour[desk.cuts[last]]] != NONE:
        last += 1
    return desk.cuts[unit], desk.cuts[last]


@helper
def _pallet(tour: np.ndarray, desk: _Desk, unit: int) -> int:
    return desk.pallets[tour[desk.cuts[unit + 1] - 1]]


@helper
def _beside_a_mate(tour: np.ndarray, desk: _Desk, unit: int, units: int, whole: bool) -> bool:
    """Bring a retrieval next to another of its pallet: with its unit, or in place of one there."""
    pallet, mate, mates = _pallet(tour, desk, unit), NONE, 0
    for other in range(units if pallet != NONE else 0):
        if other != unit and _pallet(tour, desk, other) == pallet:
            mates += 1
            mate = other if below(mates, desk.dice) == 0 else mate
    after, end = below(2, desk.dice), desk.cuts[unit + 1]
    if mate == NONE:
        return False
    if whole:
        place = desk.cuts[mate + after]
        return _exchange(tour, desk, desk.cuts[unit], end, place, place)
    beside = mate + 2 * after - 1
    if not 0 <= beside < units or desk.kinds[tour[desk.cuts[beside + 1] - 1]] != OUTBOUND:
        return False
    return _exchange(tour, desk, end - 1, end, desk.cuts[beside + 1] - 1, desk.cuts[beside + 1])


@helper
def _gather(tour: np.ndarray, desk: _Desk, pallet: int, place: int, units: int) -> bool:
    """Bring all units of a pallet to one place."""
    at, changed = 0, False
    # The new tour has three parts: the others before that place, the pallet, and the rest.
    for part in range(3 if pallet != NONE else 0):
        for unit in range(units):
            others_part = 0 if unit < place else 2
            if part == (1 if _pallet(tour, desk, unit) == pallet else others_part):
                for source in range(desk.cuts[unit], desk.cuts[unit + 1]):
                    desk.spare[at], at, changed = tour[source], at + 1, changed or source != at
    for index in range(at):
        tour[index] = desk.spare[index]
    return changed


@helper
def _reverse(tour: np.ndarray, desk: _Desk, unit: int, length: int, units: int) -> bool:
    first, last = _run(tour, desk, unit, length, units)
    for own in range(unit, units):
        start, end = desk.cuts[own], desk.cuts[own + 1]
        for source in range(start, end if end <= last else start):
            desk.spare[first + last - end + source - start] = tour[source]
    for at in range(first, last):
        tour[at] = desk.spare[at]
    return last > desk.cuts[unit + 1]


@helper
def _move(tour: np.ndarray, desk: _Desk, draw: float) -> bool:
    dice, units = desk.dice, _cut(tour, desk)
    i, j = below(len(tour), dice), below(len(tour), dice)
    unit, other, length = (
        below(units, dice),
        below(units + 1, dice),
        1 + int(4 * uniform(dice) ** 3),
    )
    a, b = _run(tour, desk, unit, length, units)
    if draw < _SWAP_LIKE:
        a, b, c, d = i, i + (desk.kinds[tour[i]] == desk.kinds[tour[j]]), j, j + 1
    elif draw < _MOVE_RUN:
        c = d = desk.cuts[other]
    elif draw < _SWAP_RUNS:
        c, d = _run(tour, desk, other, length if uniform(dice) < 0.7 else 1 + below(3, dice), units)
    elif draw < _MOVE_ONE:
        a, b, c, d = i, i + 1, j + (j >= i), j + (j >= i)
    elif draw < _ORDER_TO_MATE:
        return _beside_a_mate(tour, desk, unit, units, draw < _TRIP_TO_MATE)
    elif draw < _REVERSE:
        return _reverse(tour, desk, unit, 2 + below(6, dice), units)
    else:
        return _gather(tour, desk, _pallet(tour, desk, unit), other, units)
    return a < b and _exchange(tour, desk, a, b, c, d)


@helper
def _split(tour: np.ndarray, sequence: np.ndarray, sides: np.ndarray) -> None:
    """Write a tour as a sequence and sides, with the cranes taking turns as they would in time."""
    size, count = len(sequence), 0
    while tour[count] != size:
        count += 1
    left = right = 0
    for turn in range(size):
        side = right < size - count and (left == count or right * count < left * (size - count))
        sequence[turn] = tour[count + 1 + right] if side else tour[left]
        sides[sequence[turn]], left, right = side, left + 1 - side, right + side


@compiled
def _move_all(
    tours: np.ndarray, desk: _Desk, again: float, sequences: np.ndarray, sides: np.ndarray
) -> None:
    for row in range(len(tours)):
        failures, draw = 0, uniform(desk.dice)
        while failures < _TRIES:
            if not _move(tours[row], desk, draw):
                failures += 1
                draw = uniform(desk.dice) if failures % 5 == 0 else draw
            elif uniform(desk.dice) < again:
                draw = uniform(desk.dice)
            else:
                break
        _split(tours[row], sequences[row], sides[row])
