"""A field that is declared once reaches every file, and leaves no trace while it is not used."""

import shutil
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest

import tssp_pymoo
from tssp_pymoo import (
    TSSP,
    Dispatcher,
    Instance,
    Order,
    calibrate,
    load_aisles,
    load_instance,
    replan,
    replan_aisles,
    simulate,
    solve,
    solve_aisles,
)
from tssp_pymoo.files.reading import READING_OPTIONS
from tssp_pymoo.model.objective import WEIGHTS, Weights
from tssp_pymoo.studies import Study

LAST_OF_ORDER = "    to_depth: int = declared(1, _ABOUT_DEPTH, least=0, most=DEEPEST)\n"
NEW_FIELDS = """\
    weight: float | None = declared(None, "The load's weight, in kg.", least=0)
    fragile: bool = False
    owner: str | None = None
"""
TRIAL = """
from pathlib import Path
import pytest
from tssp_pymoo import *
from tssp_pymoo.files.order_lists import dispatch_csv, order_list_csv
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.service.requests import NewOrder
from tssp_pymoo.studies.running.fingerprint import fingerprint

order = Order("A", "retrieval", 3, 1, weight=7.5, fragile=True, owner="007")
instance = Instance([order], Rack(noise=2))
Path("list.csv").write_text(order_list_csv(instance))
assert load_instance("list.csv").orders == load_instance([order]).orders == (order,)
rows = [{"id": "A", "type": "pick", "column": 3, "layer": 1, "kg": "-1"}]
with pytest.raises(InputError, match="record 1: weight must be at least 0, not -1"):
    load_instance(rows, fields={"weight": "kg"})
cranes = {"left": [Trip(0, 16, (Stop("A", 3),))], "right": []}
(plan := Schedule.from_trips(instance, cranes, Weights())).save("plan.json")
assert load_schedule("plan.json").instance == instance
assert dispatch_csv(plan).splitlines()[0].endswith(b",weight,fragile,owner")
assert NewOrder(type="storage", column=1, layer=1, weight=2).weight == 2
assert fingerprint(instance) != fingerprint(Instance([order]))
"""


def test_new_fields_need_no_other_change(tmp_path):
    package, ignored = tmp_path / "tssp_pymoo", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(tssp_pymoo.__file__).parent, package, ignore=ignored)
    for name, line, added in [
        ("orders", LAST_OF_ORDER, NEW_FIELDS),
        ("rack", '    dwell: Dwell = "home"\n', "    noise: float = 0.0\n"),
    ]:
        path = package / f"model/{name}.py"
        path.write_text(path.read_text("utf-8").replace(line, line + added), "utf-8")
    ran = subprocess.run(
        [sys.executable, "-c", TRIAL], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr


def test_load_instance_hands_on_each_reading_option(monkeypatch):
    given, taken = {name: name for name in READING_OPTIONS}, {}
    monkeypatch.setattr(
        "tssp_pymoo.files.instances.load_aisles",
        lambda *_, **reading: taken.update(reading) or [Instance([])],
    )
    load_instance("list.csv", **given)
    assert taken == given


@pytest.mark.parametrize(
    ("public", "arguments"),
    [(load_aisles, ["U10"]), (replan, [None, 0]), (replan_aisles, [None, 0]), (calibrate, [None])],
)
def test_a_misspelt_keyword_is_not_swallowed(public, arguments):
    with pytest.raises(TypeError, match="unexpected keyword argument 'shet'"):
        public(*arguments, shet="Orders")


def test_each_weight_is_handed_on():
    assert signature(Study).parameters.keys() >= WEIGHTS.keys()
    given = {name: 2.0 + at for at, name in enumerate(WEIGHTS)} | {"gathering": "printed"}
    instance = Instance([Order("A", "retrieval", 3, 1)])
    found = [
        TSSP(instance, **given).weights,
        solve(instance, algorithm="zones", **given).schedule.weights,
        solve_aisles([instance], algorithm="zones", **given)[0].schedule.weights,
        simulate(instance, policy="zones", **given).schedules[0].weights,
        Dispatcher(policy="zones", **given)._state.settings.weights,
    ]
    assert found == [Weights(**given)] * 5
