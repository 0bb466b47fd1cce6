import os
from pathlib import Path

import pytest
from helpers import DATA, ROOT, example_schedule

import tssp_pymoo
from tssp_pymoo import load_instance, load_schedule

CLEAN = DATA / "lists/clean.csv"


def test_solve_prints_the_plan_and_writes_the_same_file_each_time(tssp):
    status, out, err = tssp("solve", "U10", "--output", "a.json", "--output", "a.xlsx")
    assert status == 0
    for part in (
        "Left crane",
        "S1 (42, 2)",
        "256.4",
        "Gathering time",
        "optimal",
        "Saving",
    ):
        assert part in out
    assert "Wrote a.xlsx" in err
    tssp("solve", "U10", "--output", "b.json", "--jobs", 1)
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()
    assert tssp("check", "a.json")[0] == 0


def test_a_colliding_schedule_fails_its_check_and_gets_no_report_or_replan(tssp):
    example_schedule().save(path := Path("plan.json"))
    text = path.read_text().replace('"start": 21.0', '"start": 0').replace("71.0", "50")
    path.write_text(text.replace('"S1", "start": 36.0', '"S1", "start": 15'))
    for command in (["check"], ["report", "-o", "x.csv"], ["replan", "--at", 0, "-o", "x.csv"]):
        status, out, err = tssp(*command, path)
        assert (status, out, "collide" in err, os.listdir()) == (1, "", True, ["plan.json"])


def test_check_takes_the_orders_of_a_schedule_that_holds_none(tssp):
    Path("bare.json").write_bytes((DATA / "format-1/bare-schedule.json").read_bytes())
    assert "--orders" in tssp("check", "bare.json")[2]
    assert "256.4" in tssp("check", "bare.json", "--orders", "U10")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "C31"], "neither a file nor a bundled list: C30"),
        (["solve", "gone.csv"], "cannot read gone.csv"),
        (["solve", DATA / "lists/bad/outside-rack.csv"], "line 6: column 79"),
        (["solve", "C30", "--algorithm", "magic"], "not 'magic'"),
        (["solve", "C30", "--time-limit", "0"], "time limit must be above 0"),
        (["solve", "C30", "--seed", "-1"], "seed must be at least 0, not -1"),
        (["solve", "C30", "--alpha", "nan"], "alpha must be a number"),
        (["solve", "C30", "--aisle", "B"], "no aisle B"),
        (["solve", CLEAN, "--field", "layer"], "NAME=HEADER"),
        (["solve", CLEAN, "--field", "layer=Ebene"], "no header is 'Ebene'"),
        (["solve", "C30", "--start-from", ROOT / "problems/best-known/U10.json"], "other orders"),
        (["check", CLEAN], "not a schedule"),
        (["generate", "--retrieval-share", "2"], "retrieval_share must be at most 1"),
        (["study", "nothing", "-o", "out"], "sensitivity, factorial"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(tssp, arguments, message):
    status, out, err = tssp(*arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("output", ["gone/plan.json", "plan.doc", ".", "orders.csv"])
def test_a_bad_output_is_refused_before_the_search(tssp, monkeypatch, output):
    monkeypatch.setattr(tssp_pymoo, "solve", lambda *_, **__: pytest.fail("it searched"))
    Path("orders.csv").write_bytes(CLEAN.read_bytes())
    status, _, err = tssp("solve", "orders.csv", "--output", output)
    assert (status, f"cannot write {Path(output)}" in err) == (2, True)
    assert Path("orders.csv").read_bytes() == CLEAN.read_bytes()


def test_a_refused_replan_leaves_the_plan_whole(tssp):
    example_schedule().save("plan.json")
    assert tssp("replan", "plan.json", "--at", 30, "--cancel", "R1", "-o", "plan.json")[0] == 2
    assert load_schedule("plan.json") == example_schedule()


def test_brackets_and_escapes_stay_text_on_the_terminal(tssp):
    Path("x.csv").write_text("id,type,x,y,due\x1b[2J\n[/red]:smile:,in,1,1\n\x1b[2J,out,1,1\n")
    status, out, err = tssp("solve", "x.csv")
    assert status == 0
    assert "[/red]:smile:" in out
    assert "Warning" in err
    assert "\x1b" not in out + err


def test_several_aisles_give_a_file_each_and_a_single_one_the_file_named(tssp):
    arguments = [
        "solve",
        ROOT / "problems/export.csv",
        "--location-format",
        "{aisle}-{column}-{layer}",
    ]
    _, out, _ = tssp(*arguments, "--time-limit", 0.1, "-o", "plan.json")
    assert sorted(os.listdir()) == ["plan-A.json", "plan-B.json"]
    wave = tssp_pymoo.Wave([load_schedule(name) for name in os.listdir()])
    assert f"{wave.objective.total:.1f}" in out
    tssp(*arguments, "--time-limit", 0.1, "--aisle", "b", "-o", "plan.json")
    assert load_schedule("plan.json").instance == load_schedule("plan-B.json").instance


def test_generate_writes_a_list_that_reads_back(tssp):
    tssp("generate", "--size", 12, "--pallets", 2, "--seed", 3, "-o", "list.csv")
    expected = tssp_pymoo.generate_instance(12, pallets=2, seed=3)
    assert load_instance("list.csv").orders == expected.orders
