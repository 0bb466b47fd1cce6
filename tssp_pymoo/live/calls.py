"""What every call of a dispatcher does before and after its own work."""

from typing import TypeVar

from tssp_pymoo.live.command import Report
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.protocols.whole_trips import WholeTrips
from tssp_pymoo.live.state import timekeeping
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError, OutOfSequence
from tssp_pymoo.model.events import require_crane
from tssp_pymoo.model.orders import LATEST
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.values.checks import number

_Protocol = TypeVar("_Protocol", Commands, WholeTrips)


def protocol_for(state: State, kind: type[_Protocol], call: str) -> _Protocol:
    """The protocol, if it is the one that this call is for."""
    if not isinstance(state.protocol, kind):
        raise InputError(f"{call} is for a Dispatcher with commands={kind is Commands}")
    return state.protocol


def checked_seconds(at: float) -> float:
    if number("at", at, least=0) > LATEST:
        raise InputError(f"at must count from the start of the shift, and not be {at}")
    return float(at)


def checked_time(state: State, at: float) -> float:
    if checked_seconds(at) < state.now:
        raise OutOfSequence(
            f"time runs backwards: {at} s is before {state.now} s. "
            "If that time was wrong, call set_clock"
        )
    return float(at)


def checked_crane(state: State, crane: Side) -> Side:
    require_crane(state.rack, crane)
    return crane


def end_call(state: State, at: float, changes_plan: bool = True) -> None:
    # By the time before, so that one wrong `at` makes it forget nothing.
    timekeeping.forget(state, state.now)
    state.now, state.planned_at = at, None if changes_plan else state.planned_at
    state.protocol.review()


def take_report(state: State, report: Report, at: float) -> list[str]:
    """The whole of a call that tells of a crane. Gives its warnings."""
    doubts = state.protocol.take_report(report, at)
    end_call(state, at, changes_plan=False)
    if report.column is not None and (stop := state.protocol.stop) and stop.code == "gap-broken":
        doubts.append(f"the aisle is stopped: {stop.words}")
    return doubts
