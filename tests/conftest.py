from pathlib import Path

import matplotlib
import pytest

import tssp_pymoo
from tssp_pymoo import TSSP, load_instance
from tssp_pymoo.cli import main

matplotlib.use("agg")


def pytest_sessionstart():
    """numba notices an edit of a cached function's own file, but not of those that it calls."""
    package = Path(tssp_pymoo.__file__).parent
    sources = [path for path in package.rglob("*.py") if "compiled" in path.read_text("utf-8")]
    edited = max(path.stat().st_mtime for path in sources)
    for cached in package.rglob("*.nb[ic]"):
        if cached.stat().st_mtime < edited:
            cached.unlink()


@pytest.fixture(scope="session")
def c30():
    return TSSP(load_instance("C30"))


@pytest.fixture
def tssp(capsys, tmp_path, monkeypatch):
    """Run the command in a scratch folder. Gives its status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
