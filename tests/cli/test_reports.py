"""The pages of a replanned wave, in a real browser."""

import csv
from dataclasses import replace
from datetime import datetime

import pytest
from matplotlib.figure import Figure

from tssp_pymoo import (
    Instance,
    Order,
    Rack,
    Wave,
    load_schedule,
    plotting,
    replan,
    replan_aisles,
    solve,
    solve_aisles,
)
from tssp_pymoo.model.reporting.summary import trip_tables
from tssp_pymoo.model.values.text import clock_time

START = datetime(2026, 3, 2, 23, 58)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder of a wave's files, the wave, and its total before the replan."""
    near = [Order(f"A{n}", "retrieval", 2 + n, 1, "P", due=400) for n in range(3)]
    far = [Order(f"<b>B{n}", "retrieval", 25 + n, 9, "P", crane="left", due=300) for n in range(4)]
    aisles = [
        Instance(near, aisle="A", start=START, loads={"A1": "LPN77"}),
        Instance(far, Rack(dwell="stay"), aisle="B", start=START),
    ]
    first = Wave([own.schedule for own in solve_aisles(aisles, alpha=0)])
    events = {"aisle": "B", "down": "left", "until": 600}
    events["cancel"] = max(first.schedules[1].services.items(), key=lambda item: item[1].done)[0]
    rush = [{"id": "X", "type": "storage", "column": 50, "layer": 1, "aisle": "A"}]
    wave = Wave([own.schedule for own in replan_aisles(first, 30, add=rush, **events)])
    folder = tmp_path_factory.mktemp("site")
    for ending in ("json", "html", "csv"):
        plotting.export(wave, folder / f"plan.{ending}")
    return folder, wave, first.objective.total


@pytest.fixture
def page(browser, site):
    own, faults = browser.new_page(offline=True), []
    own.on("pageerror", lambda error: faults.append(error))
    own.goto((site[0] / "plan.html").as_uri())
    yield own
    own.close()
    assert not faults


def cards(page):
    script = (
        "cards => cards.map(card => [card.firstChild.textContent, card.children[0].textContent])"
    )
    return dict(page.eval_on_selector_all(".figures div", script))


def rows(page, selector):
    return [
        text.split("\t") for text in page.locator(f"{selector} tbody tr:visible").all_inner_texts()
    ]


def test_every_page_and_the_terminal_give_the_waves_figures(page, site, tssp):
    folder, wave, _ = site
    total, (pallet,) = f"{wave.objective.total:.1f}", rows(page, "#pallet-rows")
    assert cards(page)["Total"] == total
    assert pallet[:4:3] == ["P", clock_time(START, wave.pallets["P"].last)]
    aisles = rows(page, "#aisles + div")
    printed = " ".join(tssp("check", *sorted(folder.glob("*.json")))[1].split())
    assert f"Total {total}" in printed and printed.count("Saving") == 1
    for name, _, *figures in aisles:
        assert " ".join(figures) in printed
        page.click(f"nav >> text=Aisle {name}")
        own = cards(page)
        assert list(own.values())[:6] == figures and own["Total"] == total and "Saving" not in own
        assert rows(page, "#pallet-rows") == [pallet]
        page.click("nav >> text=The wave")
        assert page.url.endswith("/plan.html")


def test_the_pages_say_what_the_replan_has_changed(page, site):
    _, wave, before = site
    changes = wave.schedules[1].changes
    said = [
        f"The total was {before:.1f}",
        f"Cancelled: {changes.cancelled[0]}",
        "left crane is down from",
    ]
    said.append(f"Late now, and not before: {', '.join(changes.newly_late)}")
    assert all(
        words in page.inner_text("body") for words in [*said, "Added: X", "Replanned at 30 s"]
    )
    page.click("nav >> text=Aisle B")
    assert all(words in page.inner_text("body") for words in said)
    assert "Added" not in page.inner_text("body")


def test_a_report_from_the_files_is_the_same_and_one_from_some_of_them_says_so(
    site, tssp, tmp_path
):
    folder, *_ = site
    assert tssp("report", *sorted(folder.glob("*.json")), "-o", "plan.html")[0] == 0
    for name in ("plan.html", "plan-B.html"):
        assert (tmp_path / name).read_text() == (folder / name).read_text()
        assert "only a part" not in (folder / name).read_text()
    assert tssp("report", folder / "plan-A.json", "-o", "one.html")[0] == 0
    for text in ((tmp_path / "one.html").read_text(), tssp("check", folder / "plan-A.json")[1]):
        assert "The figures leave out aisle B" in text
        assert not any(words in text for words in ("Saving", "optimum", "The total was"))


def test_any_order_or_pallet_is_found_with_its_aisle_and_its_time(page, site):
    done = site[1].schedules[0].services["A1"].done
    page.fill("#find", "lpn77")
    assert rows(page, "#order-rows") == [
        ["A1", "LPN77", "P", "A", clock_time(START, done), "left", "retrieval"]
    ]
    assert not rows(page, "#pallet-rows")
    page.click("#order-rows a:visible")
    assert page.inner_text("#clock").startswith(f"{done:.1f} s")
    page.go_back()
    page.wait_for_function("document.getElementById('found').textContent.includes('Orders: 1')")
    page.fill("#find", "p")
    assert page.inner_text("#found") == "Pallets: 1. Orders: 6."


def test_the_replay_takes_times_as_they_are_printed_and_keeps_its_state_on_back(page):
    page.click("nav >> text=Aisle B")
    times = ["00:03:20 +1d", "00:03:20", "2026-03-03 00:03:20", "5 min 20 s", "320.0 s", "320,0"]
    for typed in [*times, *["320.0 s, 00:03:20 +1d"] * 2]:
        page.fill("#time", "0")
        page.fill("#typed", typed)
        page.press("#typed", "Enter")
        assert page.inner_text("#clock") == "320.0 s, 00:03:20 +1d", typed
    assert page.inner_text("#left-status").endswith("down")
    page.select_option("#speed", "5")
    page.click("#contents >> text=Left crane")
    page.click("nav >> text=The wave")
    page.go_back()
    assert page.inner_text("#clock").startswith("320.0 s") and page.input_value("#speed") == "5"


def test_the_pages_fit_a_phone_and_their_pictures_keep_their_size(page):
    page.set_viewport_size({"width": 360, "height": 700})
    for name in ("The wave", "Aisle B"):
        page.click(f"nav >> text={name}")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator(".picture .track").first.bounding_box()["width"] > 900
        assert page.locator("#contents a").count() == page.locator("h2").count() > 5
    assert page.locator("#rack text").first.bounding_box()["height"] > 10


def test_in_a_sites_dispatch_list_every_aisle_fills_the_columns_that_any_needs(site):
    listed = list(csv.DictReader((site[0] / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert all(row["handling"] and row["done"] and row["done_clock"] for row in listed)
    (own,) = (row for row in listed if row["id"] == "A1")
    assert (own["load"], own["due_clock"]) == ("LPN77", "2026-03-03 00:04:40")


def test_a_breakdown_stays_one_after_its_repair_and_is_no_idle_time(tmp_path):
    order = Order("R", "retrieval", 10, 1, crane="left")
    plan = solve(Instance([order, replace(order, id="S", after=["R"])])).schedule
    down = replan(plan, 5, down="left", until=500).schedule
    replan(down, 200, repaired="left").schedule.save(tmp_path / "back.json")
    back = load_schedule(tmp_path / "back.json")
    assert (down.instance.shift.outages, back.instance.shift.outages) == (
        (("left", 30, 500),),
        (("left", 30, 200),),
    )
    assert [row[1] for row in trip_tables(back)[1]["left"]] == ["", ""]
    ax = plotting.plot_gantt(back, Figure().add_subplot())
    (bar,) = (bars for bars in ax.collections if bars.get_hatch() == "xxx")
    assert tuple(bar.get_paths()[0].get_extents().intervalx) == (30, 200)
