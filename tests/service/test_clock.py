"""The service's time, whatever the system's clock does."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from calling import FETCH, do, keyed, kinds, locate, restart, send

from tssp_pymoo.service import clock

DAY = 86_400


def error_of(service):
    now = datetime.fromisoformat(send(service, "GET")[1]["now"])
    return abs((now - datetime.now(UTC)).total_seconds())


@pytest.fixture
def shift(service):
    """An order is done, and one is for tomorrow. Gives a check that both are still so."""
    finished = "PUT", "/orders/DONE", FETCH, keyed()
    first = send(service, *finished)
    do(service), do(service)
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).replace(microsecond=0)
    order = FETCH | {"release": tomorrow.isoformat(), "due": tomorrow.isoformat()}
    send(service, "PUT", "/orders/LATER", order)

    def check():
        assert (error_of(service) < 60, send(service, *finished)) == (True, first)
        assert send(service, "GET", "/orders/DONE")[1]["state"] == "done"
        status, later = send(service, "PUT", "/orders/LATER", order)
        assert (status, later["code"], later["overdue"]) == (200, "unreleased", False)
        assert datetime.fromisoformat(later["release"]) == tomorrow
        assert send(service, "POST", "/cranes/left/next")[0] == 204

    return check


@pytest.mark.parametrize("jump", [30 * DAY, -30 * DAY])
def test_a_jump_releases_forgets_and_ages_nothing_and_is_reported(service, shift, wall, jump):
    wall.ahead = jump
    shift()
    assert service.send("GET", "/health")[1]["clock_jump"] == jump
    shown = re.search(r"^tssp_clock_jump_seconds (.*)", service.client.get("/metrics").text, re.M)
    assert float(shown[1]) == jump
    wall.ahead = 0
    shift()
    assert (kinds(service, "clock"), kinds(service, "crane")) == (
        ["clock-jumped", "clock-agrees"],
        [],
    )
    restart(service)
    locate(service)
    shift()


@pytest.mark.parametrize("days", [30, -0.5, 4000])
def test_a_start_with_a_right_clock_mends_one_with_a_wrong_clock(service, shift, wall, days):
    for wall.ahead in (days * DAY, 0):
        restart(service)
        locate(service)
    if days < 1000:
        shift()
    else:  # An ended order's times are not kept so exactly
        assert send(service, "GET", "/orders/LATER")[1]["code"] == "unreleased"
    wall.passed = DAY + 1
    assert do(locate(service))["order"] == "LATER"


def test_a_start_in_1970_loses_no_open_orders_times(service, shift, wall):
    before = send(service, "GET", "/orders/LATER")[1]
    for wall.ahead in (DAY - datetime.now(UTC).timestamp(), 0):
        restart(service)
    after = send(service, "GET", "/orders/LATER")[1]
    assert [after[key] for key in ("release", "due")] == [before["release"], before["due"]]


def test_the_clock_does_not_run_out(service, wall):
    due = (datetime.now(UTC) + timedelta(days=700)).replace(microsecond=0)
    send(service, "PUT", "/orders/A", body := FETCH | {"due": due.isoformat()})
    wall.passed = 1.5 * clock.YEAR
    assert send(service, "PUT", "/orders/A", body)[0] == 200
    wall.passed = 4 * clock.YEAR
    assert do(locate(service))["order"] == "A"


def test_the_clock_follows_one_that_drifts(wall):
    own = clock.ServiceClock()
    for hour in range(1, 25):
        wall.passed, wall.ahead = 3600 * hour, hour
        assert (abs(own.now() - wall.time()) < 0.5, own.jump) == (True, 0)
