import time
from types import SimpleNamespace

import pytest
from calling import RACK
from in_process import Application

from tssp_pymoo.service import clock


@pytest.fixture
def service(tmp_path):
    with Application(tmp_path, {"1": RACK, "2": RACK}, policy="nearest") as application:
        yield application


@pytest.fixture
def wall(monkeypatch):
    """The system's clock, as the service reads it."""
    wall = SimpleNamespace(ahead=0, monotonic=time.monotonic)
    wall.time = lambda: time.time() + wall.ahead
    monkeypatch.setattr(clock, "time", wall)
    return wall
