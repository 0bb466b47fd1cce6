"""The random shifts are safe, and would show it if they were not."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
)
from shifts import RNG, Shift, run_shifts
from warehouse import Collision, ForkCrash, LostProtection

from tssp_pymoo.live.command import Report
from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.protocols.rail import Rail
from tssp_pymoo.live.state.order_book import SlotLedger
from tssp_pymoo.model.errors import OutOfSequence
from tssp_pymoo.service import calls, reports
from tssp_pymoo.service.reports import Preconditions
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.views import Viewer


@pytest.mark.parametrize("first_seed", [1, 2])
def test_no_shift_breaks_the_gap_sends_a_fork_into_a_load_or_gets_stuck(first_seed):
    run_shifts(15, first_seed)


def believing(patch, condition):
    """A report is taken for current wherever this function of its body and headers says so."""
    report_crane = reports.report_crane

    def credulous(aisle, crane, body, given):
        if condition(aisle, body, given):
            given = given._replace(if_match=Viewer(aisle).crane_tag(crane))
        return report_crane(aisle, crane, body, given)

    patch.setattr(reports, "report_crane", credulous)


def trusting_a_start(patch, condition):
    lose_positions = Rail.lose_positions

    def trusting(rail):
        if not condition(bool(rail._state.stands)):
            lose_positions(rail)

    patch.setattr(Rail, "lose_positions", trusting)


def taking_any_column_after_a_start(patch):
    hold = Rail.hold

    def locating(rail, side, *place, **options):
        hold(rail, side, *place, **options)
        rail.interlock.unlocated.discard(side)

    patch.setattr(Rail, "hold", locating)


def refusing_an_overrun(patch):
    def refusing(rail, side, point, at, **options):
        if not rail._is_clear(side, point[0]):
            raise OutOfSequence("it is within the gap")
        hold(rail, side, point, at, **options)

    hold = Rail.hold
    patch.setattr(Rail, "hold", refusing)


def changing_reports(patch, change):
    take = ServedDispatcher.take
    patch.setattr(ServedDispatcher, "take", lambda aisle, report: take(aisle, change(report)))


def ignoring_rows(patch):
    patch.setattr(calls, "_require_rows", lambda *_, **__: None)
    patch.setattr(SlotLedger, "other_names", lambda *_: [])


def lifting_unasked(patch, what):
    require_fresh = Preconditions.require_fresh

    def lax(given, tag, subject):
        if subject != what:
            require_fresh(given, tag, subject)

    patch.setattr(Preconditions, "require_fresh", lax)


def only_when(*happenings):
    """Shifts in which nothing else happens, so that a fault there is soon found."""

    class FocusedShift(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.shift = Shift()

        @initialize(rng=RNG)
        def begin(self, rng):
            self.shift.begin(rng)

        @rule(happening=st.sampled_from(happenings), rng=RNG)
        def happen(self, happening, rng):
            happening(self.shift, rng)
            self.shift.nothing_is_unsafe()

        def teardown(self):
            self.shift.close()

    return FocusedShift


def late_breakdown(aisle, body, given):
    return body.state == "down" and given.if_match and not body.by_operator


# By a fault: how it is put in, and what happens in the shifts that are to find it.
FAULTS = {
    "a plain column is believed": (
        lambda patch: believing(patch, lambda aisle, body, given: not given.if_match),
        [Shift.order, Shift.old_requests_arrive],
    ),
    "new data is believed": (
        lambda patch: trusting_a_start(patch, lambda has_history: not has_history),
        [Shift.work],
    ),
    "a backup is believed": (
        lambda patch: trusting_a_start(patch, lambda has_history: has_history),
        [Shift.order, Shift.the_service_is_killed, Shift.an_older_copy_is_restored],
    ),
    "any column ends position-unknown": (
        taking_any_column_after_a_start,
        [Shift.order, Shift.an_older_copy_is_restored],
    ),
    "an overrun is refused": (refusing_an_overrun, [Shift.a_crane_overruns]),
    "a late breakdown is believed": (
        lambda patch: believing(patch, late_breakdown),
        [Shift.a_crane_fails],
    ),
    "a controller overrules an operator": (
        lambda patch: changing_reports(
            patch, lambda own: own._replace(by_operator=own.by_operator or own.state == "up")
        ),
        [Shift.people_move_a_crane],
    ),
    "a low sequence is ignored": (
        lambda patch: changing_reports(
            patch, lambda own: own if own.is_new or own.by_operator else Report(own.side)
        ),
        [Shift.a_crane_fails],
    ),
    "a command is not checked again": (
        lambda patch: patch.setattr(stock, "is_obstructed", lambda state, command: False),
        [Shift.people_fill_or_empty_a_slot],
    ),
    "a slot with no row is another": (
        ignoring_rows,
        [Shift.order, Shift.people_fill_or_empty_a_slot],
    ),
    "a late word empties a slot": (
        lambda patch: lifting_unasked(patch, "the slot"),
        [Shift.people_fill_or_empty_a_slot, Shift.old_requests_arrive],
    ),
    "a late word ends a pause": (
        lambda patch: lifting_unasked(patch, "the aisle"),
        [Shift.something_is_held_up, Shift.old_requests_arrive],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_shifts_find_each_fault(fault, monkeypatch):
    put_in, happenings = FAULTS[fault]
    put_in(monkeypatch)
    with pytest.raises((Collision, ForkCrash, LostProtection)):
        run_shifts(300, machine=only_when(*happenings))
