import csv
from datetime import time
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from helpers import READ_RIGHTWARDS_ON_ONE_LINE, example_schedule, random_schedule
from matplotlib.figure import Figure

from tssp_pymoo import TSSP, Instance, Order, Rack, load_instance, plotting, simulate, solve
from tssp_pymoo.files.outputs import ENDINGS

AWKWARD = ["=1+1", "$\\frac{$", "</script><img src=x onerror=alert(1)>", "[/red]", "_007"]


@pytest.fixture(scope="module")
def awkward():
    orders = [Order(text, "retrieval", 10 * n, n, text) for n, text in enumerate(AWKWARD, 1)]
    return solve(Instance(orders, name=AWKWARD[1] + AWKWARD[2])).schedule


ARE_PICTURES = """images => Promise.all(images.map(image =>
    Object.assign(new Image(), { src: image.href.baseVal }).decode().then(() => true)))"""


def opened(browser, schedule, path):
    plotting.export(schedule, path)
    page, faults = browser.new_page(offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or faults.append(request),
    )
    page.goto(path.as_uri())
    return page, faults


def cranes_at(page, time):
    """Column and layer of each crane, worked back from where the page draws it."""
    script = """time => {
        slider.value = time;
        slider.dispatchEvent(new Event("input"));
        return ["left", "right"].map(side => {
            const mast = document.getElementById(`${side}-crane`);
            const across = mast.transform.baseVal[0].matrix.e;
            const up = Number(mast.querySelector("rect").getAttribute("y")) + 8;
            return [(across - x(0)) / (x(1) - x(0)), (up - y(0)) / (y(1) - y(0))];
        });
    }"""
    return np.array(page.evaluate(script, time))


def test_the_replay_shows_the_cranes_where_the_schedule_puts_them(browser, tmp_path):
    page, faults = opened(browser, example_schedule(), tmp_path / "plan.html")
    expected = {
        0: [(0, 1), (61, 1)],
        5: [(0, 1), (56, 3)],
        38: [(10, 3), (25, 5)],
        73: [(40, 1), (57, 1)],
    }
    for moment, positions in expected.items():
        assert cranes_at(page, moment) == pytest.approx(np.array(positions), abs=1e-3)
    page.focus("#time")
    page.keyboard.press("End")
    assert page.inner_text("#clock") == "121.0 s"
    page.click("#play")
    page.wait_for_function("slider.valueAsNumber > 0 && slider.valueAsNumber < 121")
    assert page.eval_on_selector_all("image", ARE_PICTURES) == [True] * 4
    assert page.locator(".picture text").all_text_contents() == ["S1", "R1", "R2"]
    assert not faults


def test_a_long_or_right_to_left_id_neither_breaks_nor_turns_the_slot_beside_it(browser, tmp_path):
    ids = ["משטח 12", "L" * 150, "<b>\u202eA"]
    orders = [Order(name, "retrieval", 10 + n, 3) for n, name in enumerate(ids)]
    page, faults = opened(browser, TSSP(Instance(orders)).schedule([0] * 6), tmp_path / "plan.html")
    page.set_viewport_size({"width": 768, "height": 1024})
    assert page.eval_on_selector_all("td span", READ_RIGHTWARDS_ON_ONE_LINE) == [True] * 3
    assert page.locator("bdi").all_text_contents() == ["משטח 12", "L" * 150, "<b> A"]
    assert (page.evaluate("document.documentElement.scrollWidth"), faults) == (768, [])


@pytest.mark.parametrize("seed", range(4))
def test_the_replay_and_the_diagram_keep_the_safety_gap(browser, tmp_path, seed):
    schedule = random_schedule(seed, least=10)
    gap, times = schedule.instance.rack.safety_gap, np.linspace(0, schedule.objective.makespan, 80)
    page, faults = opened(browser, schedule, tmp_path / "plan.html")
    replayed = np.array([cranes_at(page, time)[:, 0] for time in times]).T
    lines = plotting.plot_positions(schedule, Figure().add_subplot()).lines
    assert replayed == pytest.approx(
        np.array([np.interp(times, *line.get_data()) for line in lines]), abs=1e-3
    )
    assert (replayed[1] - replayed[0]).min() >= gap - 1e-3
    assert not faults


def test_markup_stays_text_in_the_report(browser, awkward, tmp_path):
    page, faults = opened(browser, awkward, tmp_path / "plan.html")
    assert all(text in page.inner_text("body") for text in AWKWARD)
    assert page.locator("img").count() == 0
    assert not faults


def test_dollars_stay_text_in_pictures(awkward, tmp_path):
    plotting.export(awkward, tmp_path / "plan.svg", envelopes=True)
    assert {AWKWARD[1], "_007"} <= set(
        ElementTree.parse(tmp_path / "plan.svg").getroot().itertext()
    )


def test_formulas_stay_text_in_dispatch_lists(awkward, tmp_path):
    for ending in ("csv", "xlsx"):
        plotting.export(awkward, tmp_path / f"plan.{ending}")
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx").active["D"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(text, "s") for text in AWKWARD}
    rows = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert {row["id"] for row in rows} == {"'=1+1", *AWKWARD[1:]}


def test_the_dispatch_list_has_a_row_for_each_order(tmp_path):
    plotting.export(example_schedule(), tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text("utf-8").splitlines() == [
        "\ufeffcrane,trip,stop,id,type,column,layer,pallet,sets_off,trip_start,at_slot,trip_end"
        ",yields,holds",
        "left,1,1,S1,storage,10,3,,21.0,21.0,36.0,121.0,,",
        "left,1,2,R1,retrieval,40,1,P,21.0,21.0,71.0,121.0,right trip 1 stop 1,column 25",
        "right,1,1,R2,retrieval,25,5,P,0.0,0.0,36.0,82.0,,",
    ]
    assert (
        load_instance(tmp_path / "plan.csv", fields={"crane": ""}).orders
        == example_schedule().instance.orders
    )


@pytest.fixture(scope="module")
def tasks():
    # Left takes both loads along: it stores A, fetches B to the station and stores C, by 47 s.
    orders = [
        Order("A", "storage", 10, 1, row="2", priority=2, station="left"),
        Order("B", "retrieval", 12, 1, "P", station="mid", due=20, after="A"),
        Order("C", "storage", 22, 1, crane="left"),
    ]
    instance = Instance(orders, Rack(shuttles=2, stations={"mid": (20, 1)}), start=time(6))
    return TSSP(instance).schedule([0.1, 0.2, 0.3, 0, 0, 0])


def test_the_dispatch_list_of_a_task_list_has_a_row_for_each_stop(tasks, tmp_path):
    plotting.export(tasks, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()[:4] == [
        "crane,trip,stop,handling,id,type,column,layer,pallet,row,station,at_column,at_layer,"
        "sets_off,trip_start,at_slot,trip_end,done,sets_off_clock,trip_start_clock,at_slot_clock,"
        "trip_end_clock,done_clock,yields,holds,due,due_clock,late_by,priority,after",
        "left,1,1,drop,A,storage,10,1,,2,left,10,1,0.0,0.0,15.0,69.0,20.0,"
        "06:00:00,06:00:00,06:00:15,06:01:09,06:00:20,,,,,,2,",
        "left,1,2,pick,B,retrieval,12,1,P,,mid,12,1,0.0,0.0,22.0,69.0,40.0,"
        "06:00:00,06:00:00,06:00:22,06:01:09,06:00:40,,,20,06:00:20,20.0,,A",
        "left,1,3,drop,B,retrieval,12,1,P,,mid,20.0,1.0,0.0,0.0,35.0,69.0,40.0,"
        "06:00:00,06:00:00,06:00:35,06:01:09,06:00:40,,,20,06:00:20,20.0,,A",
    ]


def test_the_replay_shows_each_fork_and_the_report_the_late_orders(browser, tasks, tmp_path):
    page, faults = opened(browser, tasks, tmp_path / "plan.html")
    for moment, loads in {10: 2, 21: 1, 30: 2, 41: 1, 50: 0}.items():
        cranes_at(page, moment)
        assert page.locator("#left-crane rect.full").count() == loads
    assert page.inner_text("#clock") == "50.0 s, 06:00:50"
    for typed, shown in (("6:01", "60.0"), ("soon", "60.0"), ("07:00", "60.0"), ("50", "50.0")):
        page.fill("#typed", typed)
        page.press("#typed", "Enter")
        assert page.inner_text("#clock").startswith(shown)
    text = page.inner_text("body")
    assert all(part in text for part in ("drop B at mid late", "B\t06:00:20\t06:00:40\t20.0 s"))
    assert not faults


def test_the_replay_of_a_run_shows_an_order_from_its_release(browser, tmp_path):
    orders = [Order("A", "storage", 10, 1), Order("B", "storage", 50, 1, release=100)]
    page, faults = opened(browser, simulate(Instance(orders)).schedule, tmp_path / "ran.html")
    for moment, shown in {99: 1, 101: 2}.items():
        cranes_at(page, moment)
        assert page.locator(".order:visible").count() == shown
    assert not faults


def test_the_gantt_chart_shows_trips_and_waits():
    ax = plotting.plot_gantt(example_schedule(), Figure().add_subplot())
    spans = [tuple(bars.get_paths()[0].get_extents().intervalx) for bars in ax.collections]
    assert spans == [(21, 121), (0, 21), (0, 82), (0, 0)]


@pytest.mark.parametrize(
    ("ending", "start"),
    list(
        zip(
            ENDINGS,
            [b"{", b"<!DOCTYPE", b"\xef\xbb\xbf", b"PK", b"\x89PNG", b"<?xml", b"%PDF"],
            strict=True,
        )
    ),
)
def test_every_format_takes_an_empty_schedule(tmp_path, ending, start):
    plotting.export(solve(Instance([])).schedule, path := tmp_path / f"plan{ending}")
    assert path.read_bytes().startswith(start)


def test_text_that_looks_like_rich_text_stays_text_in_a_workbook(tmp_path):
    schedule = solve(Instance([Order("<r>A&B</r>", "storage", 1, 1)])).schedule
    plotting.export(schedule, tmp_path / "plan.xlsx")
    assert load_instance(tmp_path / "plan.xlsx").orders[0].id == "<r>A&B</r>"
