import time
from types import SimpleNamespace

import pytest
from calling import RACK, locate
from in_process import Application

from tssp_pymoo.service import clock


@pytest.fixture
def started(tmp_path, wall):
    """A new service, whose cranes have not called yet."""
    with Application(tmp_path, {"1": RACK, "2": RACK}, policy="nearest") as application:
        yield application


@pytest.fixture
def service(started):
    return locate(started)


@pytest.fixture
def wall(monkeypatch):
    """The system's clocks, as the service reads them. Time has `passed`, and one is `ahead`."""
    wall = SimpleNamespace(ahead=0, passed=0)
    wall.monotonic = lambda: time.monotonic() + wall.passed
    wall.time = lambda: time.time() + wall.passed + wall.ahead
    monkeypatch.setattr(clock, "time", wall)
    return wall
