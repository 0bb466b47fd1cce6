"""The cache of compiled code. Each case needs processes of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import tssp_pymoo

DURATION = (
    "from tssp_pymoo import *; from tssp_pymoo.solver.core import durations as d;"
    "print(d.single_durations(TSSP(Instance([Order('A', 'storage', 9, 1)])).tables)[0, 0],"
    "sum(d._fill.compiled.stats.cache_hits.values()))"
)


@pytest.fixture
def installed(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(tssp_pymoo.__file__).parent, tmp_path / "tssp_pymoo", ignore=ignored)
    return tmp_path / "tssp_pymoo"


def run(package, before="", **settings):
    """The duration, whether its code came from the cache, and how often the cache was spoken of."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | settings
    command = [sys.executable, "-B", "-c", before + DURATION]
    result = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return (*result.stdout.split(), result.stderr.count("The cache of compiled code cannot be"))


def test_a_change_in_a_function_that_is_called_reaches_its_callers(installed):
    assert run(installed) == ("28.0", "0", 0)
    assert run(installed) == ("28.0", "1", 0)
    trips = installed / "solver/core/measuring.py"
    trips.write_text(trips.read_text("utf-8").replace("side) + handlings", "side)"), "utf-8")
    assert run(installed) == ("18.0", "0", 0)
    (index,) = installed.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(installed) == ("18.0", "0", 1)
    assert run(installed) == ("18.0", "1", 0)


def test_a_cache_that_can_only_be_read_is_used_and_outlasted_if_it_is_damaged(installed):
    # Permissions would not stop the superuser.
    read_only = (
        "import os, pathlib, filelock; os.access = lambda *_: False; "
        "fail = lambda *_, **__: open('/'); pathlib.Path.unlink = filelock.FileLock = fail;"
    )
    run(installed)
    assert run(installed, read_only) == ("28.0", "1", 0)
    (code,) = installed.rglob("*.nbc")
    code.write_bytes(b"damaged")
    assert run(installed, read_only) == ("28.0", "0", 1)


def test_a_users_own_functions_are_cached_as_numba_does_it():
    from tssp_pymoo.solver.core import durations

    assert type(durations._fill.compiled).__module__.startswith("numba.")
    assert os.environ.get("NUMBA_CACHE_LOCATOR_CLASSES", "") == numba.config.CACHE_LOCATOR_CLASSES


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_full_disk_and_a_read_only_install_with_no_home(installed):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000));"
    assert run(installed, full) == ("28.0", "0", 1)
    shutil.rmtree(installed / "solver/core/__pycache__")
    (installed / "solver/core/__pycache__").touch()  # which stops the superuser too
    assert run(installed, HOME=os.devnull, XDG_CACHE_HOME=os.devnull) == ("28.0", "0", 1)


def test_tssp_compile_leaves_nothing_to_compile(tssp):
    status, out, _ = tssp("compile")
    assert (status, out.count("Ready for dwell")) == (0, 2)
    check = """
import pkgutil, importlib, tssp_pymoo
from tssp_pymoo.cli.compiling import use_all_compiled_code
for dwell in ("home", "stay"):
    use_all_compiled_code(dwell)
for found in pkgutil.walk_packages(tssp_pymoo.__path__, "tssp_pymoo."):
    if found.name.split(".")[1] in ("solver", "problems", "operators"):
        for name, own in vars(importlib.import_module(found.name)).items():
            if hasattr(own := getattr(own, "compiled", None), "signatures"):
                print(name, len(own.signatures), sum(own.stats.cache_misses.values()))
"""
    lines = subprocess.check_output([sys.executable, "-c", check], text=True).splitlines()
    assert len(lines) > 15
    assert [line for line in lines if line[-4:] not in (" 1 0", " 2 0")] == []
