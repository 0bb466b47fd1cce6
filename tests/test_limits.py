"""Input past a stated limit is refused, and the manual states each."""

import re

import pytest
from helpers import ROOT

from tssp_pymoo import InputError, Instance, Order, load_aisles, solve_aisles
from tssp_pymoo.model import limits

SMALL, HEADER = ROOT / "problems/small.csv", "id,type,column,layer"


def aisles(count):
    return f"{HEADER},aisle\n" + "".join(f"A,in,1,1,{n}\n" for n in range(count))


def stations(count):
    return "[stations]\n" + "".join(f"s{n} = [30, 1]\n" for n in range(count))


def wide(count):
    return HEADER + "".join(f",c{n}" for n in range(count - 4)) + "\nA,in,1,1\n"


def blank_lines(count):
    return f"{HEADER}\nA,in,1,1" + "\n" * (count - 1)


def long_id(count):
    return f"{HEADER}\n{'A' * count},in,1,1\n"


@pytest.mark.parametrize(
    ("text", "most"),
    [
        (aisles, limits.MOST_AISLES),
        (stations, limits.MOST_STATIONS),
        (wide, limits.MOST_COLUMNS),
        (blank_lines, limits.MOST_TEXT_LINES),
        (long_id, limits.LONGEST_NAME),
    ],
)
def test_a_file_is_read_at_its_limit_and_refused_past_it(text, most, tmp_path):
    path = tmp_path / "file"
    arguments = (SMALL, path) if text is stations else (path,)
    path.write_text(text(most))
    assert load_aisles(*arguments)
    path.write_text(text(most + 1))
    with pytest.raises(InputError, match=f"more than the limit of {most:,}"):
        load_aisles(*arguments)


def test_empty_columns_do_not_count(tmp_path):
    (path := tmp_path / "list.csv").write_text(f"{HEADER}{',' * 16_380}\nA,in,1,1{',' * 16_380}\n")
    assert len(load_aisles(path)[0].orders) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", SMALL, "--jobs", 100_000], "jobs must be"),
        (["study", "validation", "--jobs", 100_000, "--output", "out"], "jobs must be"),
        (["simulate", SMALL, "--runs", 10**7], "runs must be"),
        (["generate", "--size", 10_000, "--aisles", 11], "110,000 orders are more than the limit"),
    ],
)
def test_an_option_past_its_limit_is_refused(tssp, arguments, message):
    status, _, err = tssp(*arguments)
    assert (status, message in err) == (2, True)


def test_too_many_aisles_are_refused_in_python_too():
    wave = [Instance([Order("A", "storage", 1, 1)], aisle=str(n)) for n in range(201)]
    with pytest.raises(InputError, match="201 aisles are more than the limit of 200"):
        solve_aisles(wave)


def test_the_manual_states_every_limit():
    table = (ROOT / "docs/files.md").read_text("utf-8").partition("## Limits")[2]
    stated = re.findall(r"^\|[^|]+\| ([\d,]+) \|", table, re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
