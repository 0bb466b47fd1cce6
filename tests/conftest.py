import compileall
import gc
import shutil
import signal
import subprocess

import matplotlib
import numpy as np
import pytest
from helpers import ROOT

from tssp_pymoo import TSSP, Rack, load_instance, solve
from tssp_pymoo.cli import main
from tssp_pymoo.live.simulation import shift

matplotlib.use("agg")
# By default the collector goes through numba's and pytest's many objects again and again.
gc.set_threshold(100_000)


def pytest_configure(config):
    """Many tests start Python, which may be set to keep no bytecode of its own."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(ROOT / "tssp_pymoo", quiet=2)


@pytest.fixture(scope="session", autouse=True)
def compiled_once(worker_id):
    """The first two workers compile for one dwell each, and later load the other's code."""
    if dwell := {"gw0": "stay", "gw1": "home"}.get(worker_id):
        instance = load_instance("U10", Rack(dwell=dwell))
        TSSP(instance).evaluate(np.zeros((2, 20)))
        solve(instance, time_limit=0.01)


@pytest.fixture(autouse=True)
def ctrl_c_as_in_a_terminal():
    """A shell ignores it for a job in the background, and CP-SAT resets it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def c30():
    return TSSP(load_instance("C30"))


@pytest.fixture
def unchecked(monkeypatch):
    """So that only the sampling here judges a run."""
    monkeypatch.setattr(shift, "check_schedule", lambda schedule: None)


@pytest.fixture
def tssp(capsys, tmp_path, monkeypatch):
    """Run the command in a scratch folder. Gives its status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None or subprocess.run([path, "--version"], capture_output=True).returncode:
        pytest.skip("no Chromium on the PATH, so no page is tested in a browser")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
