import shutil
import signal
import subprocess

import matplotlib
import pytest

from tssp_pymoo import TSSP, load_instance
from tssp_pymoo.cli import main
from tssp_pymoo.live import simulated_shift

matplotlib.use("agg")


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
    monkeypatch.setattr(simulated_shift, "check_schedule", lambda schedule: None)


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
