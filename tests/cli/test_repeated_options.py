"""Options that are given twice, or whose value could mean two things."""

from pathlib import Path

import pytest
from helpers import ROOT

SMALL, RACK = ROOT / "problems/small.csv", ROOT / "problems/realistic.toml"


@pytest.mark.parametrize(
    "events",
    [
        "--down left --down right",
        "--aisle 1 --down left --aisle 2",
        "--add a.csv --add=b.csv",
        "--down left --until 50 --until 90",
    ],
)
def test_no_event_of_a_replan_is_dropped(tssp, events):
    tssp("solve", SMALL, "-o", "p.json")
    status, _, err = tssp("replan", "p.json", "--at", 1, *events.split(), "-o", "q.json")
    assert status == 2 and "is given 2 times" in err and not Path("q.json").exists()


def test_another_option_keeps_its_last_value_and_says_so(tssp):
    status, out, err = tssp("solve", SMALL, "--alpha", 2, "--alpha", 3)
    assert status == 0 and "weight 3" in out
    assert "--alpha is given 2 times, and only the last counts: 3" in err
    assert "write --rack AISLE=FILE" in tssp("solve", SMALL, "--rack", "old", "--rack", RACK)[2]
    assert "Warning" not in tssp("solve", SMALL, *["--apart"] * 2, "-o", "a.csv", "-o", "b.csv")[2]


def test_a_time_that_could_be_seconds_or_of_the_clock_is_refused(tssp):
    tssp("solve", SMALL, "--start", "06:00", "-o", "p.json")
    replan = "replan", "p.json", "-o", "q.json", "--at"
    assert "--at 06.01 could be 6.01 s or 06:01" in tssp(*replan, "06.01")[2]
    assert "--until 0900 could be" in tssp(*replan, 1, "--down", "left", "--until", "0900")[2]
    assert "Replanned at 601 s. Trips begun by then (06:10:01)" in tssp(*replan, 601)[1]
    assert tssp(*replan, 0.33333)[0] == 0
