"""Print as JSON all that a redesign must leave as it is. `compare_behaviour.py` runs it.

It uses only the public interface, so that it works with any release.
"""

import hashlib
import inspect
import json
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from pymoo.optimize import minimize

import tssp_pymoo
from tssp_pymoo import TSSP, Instance, Order, algorithms, operators, plotting, studies
from tssp_pymoo import load_instance as load

PROBLEMS = Path(__file__).parents[1] / "problems"
TSSP_COMMAND = [sys.executable, "-m", "tssp_pymoo"]
COMMANDS = "solve", "check", "report", "replan", "simulate", "serve", "generate", "study", "merge"
LAYOUTS = "ends", "floors", "side", "middle", "cells", "single"
RULES = "fcfs", "zones", "priority", "nearest"
POLICIES = "rolling", "nearest", "oldest"
EVALUATIONS = {"ls": 100_000}  # and 1,500 for any other algorithm


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def lists() -> Iterator[tuple[str, Instance]]:
    """Between them, they have every rule of the problem, under both dwells."""
    yield "C30", load("C30")
    yield "U150", load("U150", PROBLEMS / "realistic.toml")
    for name, rack in [
        ("MIXED60", "realistic-two-forks"),
        ("MIXED60", "stay"),
        ("FLOORS30", "floors"),
        ("FORKS40", "three-forks"),
        ("LINKED30", "stay"),
    ]:
        paths = PROBLEMS / f"jobs/{name}.csv", PROBLEMS / f"racks/{rack}.toml"
        yield f"{name} on {rack}", load(*paths)
    for name in LAYOUTS:
        yield name, load(PROBLEMS / f"aisles/{name}-list.csv", PROBLEMS / f"aisles/{name}.toml")


def results() -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, instance in lists():
        problem = TSSP(instance)
        for algorithm in algorithms.ALGORITHMS:
            budget = "n_eval", EVALUATIONS.get(algorithm, 1500)
            run = minimize(problem, algorithms.get_algorithm(algorithm), budget, seed=1)
            schedule = problem.schedule(run.X)
            found[f"{algorithm} on {name}"] = [schedule.objective.total, digest(schedule.cranes)]
        first = tssp_pymoo.solve(instance, algorithm=RULES[0], seed=1).schedule
        added = [Order("NEW", "retrieval", 20, 2)]
        later = tssp_pymoo.replan(first, at=100, add=added, urgent=True, algorithm=RULES[1])
        found[f"a replan of {name}"] = [later.total, digest(later.schedule.cranes)]
        found[f"the holds of {name}"] = digest(first.holds)
    for name in LAYOUTS:
        stream = load(PROBLEMS / f"aisles/{name}-stream.csv", PROBLEMS / f"aisles/{name}.toml")
        for policy in POLICIES:
            ran = tssp_pymoo.simulate(stream, policy=policy, jitter=2, stalls=0.03)
            found[f"{policy} live on {name}"] = [ran.mean_wait, digest(ran.schedule.cranes)]
    return found


def study_keys() -> dict[str, str]:
    """Stored runs are found again by these."""
    subjects = [instance for _, instance in lists()][::3]
    variants = [*RULES, "idbo", "ls", "gwo"]
    study = studies.Study(
        "keys", subjects, variants, runs=1, budget=studies.Budget(evaluations=100)
    )
    with tempfile.TemporaryDirectory() as folder:
        studies.run_study(study, folder, jobs=1)
        rows = map(json.loads, Path(folder, "journal.jsonl").read_text("utf-8").splitlines())
        return {f"{row['algorithm']} on {row['instance']}": row["key"] for row in rows}


def signatures() -> dict[str, Any]:
    def parameters(function: Any) -> dict[str, Any]:
        """A keyword has no position, so that a new one may stand anywhere."""
        return {
            name: [
                None if own.kind is own.KEYWORD_ONLY else at,
                re.sub(" at 0x\\w+", "", repr(own.default)),
            ]
            for at, (name, own) in enumerate(inspect.signature(function).parameters.items())
        }

    found: dict[str, Any] = {}
    for module in (tssp_pymoo, algorithms, operators, plotting, studies):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_an_error = inspect.isclass(thing) and issubclass(thing, Exception)
            found[path] = parameters(thing) if callable(thing) and not is_an_error else {}
            for own, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                if not own.startswith("_"):
                    found[f"{path}.{own}"] = (
                        parameters(member) if inspect.isfunction(member) else {}
                    )
    return found


def flags() -> dict[str, dict[str, bool]]:
    found = {}
    for command in COMMANDS:
        text = subprocess.check_output([*TSSP_COMMAND, command, "--help"], text=True)
        found[command] = dict.fromkeys(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text), True)
    return found


def schema() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        command = [*TSSP_COMMAND, "serve", "--port=0", f"--data={folder}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
            try:
                url = service.stdout and re.search(r"http://[\d.:]+", service.stdout.readline())
                assert url
                return json.load(build_opener(ProxyHandler({})).open(f"{url[0]}/openapi.json"))
            finally:
                service.terminate()


if __name__ == "__main__":
    warnings.simplefilter("ignore", tssp_pymoo.InputWarning)
    parts = results, study_keys, signatures, flags, schema
    json.dump({part.__name__: part() for part in parts}, sys.stdout)
