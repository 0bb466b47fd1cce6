"""Decoding that also runs each plan under sampled delays, a row for each assignment."""

import numpy as np

from tssp_pymoo.core.compiling.compiled import compiled, helper
from tssp_pymoo.core.decoder import Assignment, decode_trips, earliest_of, obeyed, write_values
from tssp_pymoo.core.measuring import finishes, until_done
from tssp_pymoo.core.places import order_of
from tssp_pymoo.core.records import Plan, Tables, new_plan
from tssp_pymoo.core.terms import VALUES
from tssp_pymoo.core.timing.running_late import TURN, Scenario, put_in_turn, run_late


def run_scenarios(
    tables: Tables, batch: Assignment, setbacks: np.ndarray, with_done: bool
) -> tuple[np.ndarray, np.ndarray]:
    """By row and scenario: the total and its terms, and `with_done` when each order is done.

    `setbacks` are by scenario and place.
    """
    shape, size = (len(batch.sequence), len(setbacks)), len(tables.orders)
    out = np.empty((*shape, VALUES)), np.empty((*shape, size if with_done else 0))
    room = np.zeros(2 * size, TURN), np.zeros((3, 2), np.int64)
    read = (*obeyed(tables, batch), earliest_of(batch))
    _run_all(tables, read, setbacks, new_plan(tables), room, out)
    return out


@helper
def _note_done(tables: Tables, plan: Plan, scenario: Scenario, done: np.ndarray) -> None:
    for position in range(scenario.stops if len(done) else 0):
        turn = scenario.turns[position]
        trip, order = plan.trips[turn.side, turn.trip], order_of(turn.place)
        if finishes(tables.orders[order], turn.place):
            done[order] = trip.start + until_done(tables, plan.stops, trip, turn.stop)


@compiled
def _run_all(
    tables: Tables,
    read: tuple[np.ndarray, np.ndarray, np.ndarray],
    setbacks: np.ndarray,
    plan: Plan,
    room: tuple[np.ndarray, np.ndarray],
    out: tuple[np.ndarray, np.ndarray],
) -> None:
    (sequences, sides, earliest), (turns, at), (values, done) = read, room, out
    for row in range(len(sequences)):
        decode_trips(tables, sequences[row], sides[row], earliest[row], plan)
        count = put_in_turn(tables, plan, turns, at)
        for number in range(len(setbacks)):
            scenario = Scenario(turns, count, setbacks[number])
            run_late(tables, plan, scenario)
            write_values(tables, plan, values[row, number])
            _note_done(tables, plan, scenario, done[row, number])
