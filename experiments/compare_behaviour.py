"""What has changed since another revision, additions aside.

It compares seeded results, the keys of studies' runs, signatures, flags and the service's schema.
Usage: python experiments/compare_behaviour.py REVISION, in a git clone. It fails if any differ.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from reporting import ROOT, unpack

PROSE = "description", "summary", "title", "version"  # in the schema


def behaviour(tree: Path) -> Any:
    command = [sys.executable, str(ROOT / "experiments/record_behaviour.py")]
    settings = os.environ | {"PYTHONPATH": str(tree)}
    return json.loads(subprocess.check_output(command, cwd=tree, env=settings))


def differences(then: Any, now: Any, place: str) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key not in now:
                yield f"{place}/{key} is gone"
            elif not (key in PROSE and isinstance(value, str)):
                yield from differences(value, now[key], f"{place}/{key}")
    elif then != now and not (place.startswith("/schema") and has_only_grown(then, now)):
        yield f"{place} was {then}, and is {now}"


def has_only_grown(then: Any, now: Any) -> bool:
    if not (isinstance(then, list) and isinstance(now, list)):
        return False
    return all(any(not any(differences(old, new, "")) for new in now) for old in then)


with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
    unpack(sys.argv[1], folder)
    then, now = pool.map(behaviour, (Path(folder), ROOT))
found = list(differences(then, now, ""))
print(*found or ["Nothing has changed."], sep="\n")
sys.exit(bool(found))
