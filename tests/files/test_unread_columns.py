"""Columns that are not read, and guesses that the reader gives up."""

import warnings

import pytest
from helpers import DATA

from tssp_pymoo import InputError, load_instance

DOUBTS = DATA / "lists/doubts"
ROWS = {"location_format": "L{row}-{column}-{layer}"}
PREFIXED = {
    "location_format": "A{row:2}{column:2}{layer:2}",
    "fields": {"source": "CPosidFrom", "destination": "CPosidTo", "pallet": "", "station": ""},
}
BLANK = {
    "location_format": "H1-{aisle}-{column}-{layer}",
    "fields": {"source": "VLPLA", "destination": "NLPLA", "id": "TANUM"},
}


def read(source, rack=None, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        orders = load_instance(
            DOUBTS / source if isinstance(source, str) else source, rack, **options
        ).orders
    return orders, "\n".join(str(warning.message) for warning in caught)


def with_column(name, values, kind="retrieval"):
    return [{"type": kind, "column": n, "layer": 1, name: v} for n, v in enumerate(values, 1)]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("status-prefix.csv", PREFIXED, ['--only "NwkStatus=CODE', '--only "DFinishDate=empty"']),
        ("blank-status.csv", BLANK, ['--only "TOSTAT=empty"', "the pallet '0000000000'"]),
        ("stations-by-value.csv", {"rack": DOUBTS / "stations-by-value.toml"}, ["station=Gate"]),
        ("shipment.csv", {}, ["--field pallet=Shipment"]),
        ("load-gap.csv", ROWS, ["K0071 do not seem to pass one load on"]),
    ],
)
def test_each_doubt_gets_a_warning_with_its_remedy(name, options, words):
    said = read(name, **options)[1]
    assert [own for own in words if own not in said] == []


def test_the_remedies_work_and_end_the_warnings():
    for only in ({"NwkStatus": 1}, {"NwkStatus": 1, "DFinishDate": "empty"}):
        orders, said = read("status-prefix.csv", only=only, **PREFIXED)
        assert [order.column for order in orders] == [12, 20] and not said
    orders, _ = read("blank-status.csv", only={"TOSTAT": "empty"}, **BLANK)
    assert [order.id[-2:] for order in orders] == ["12", "16"]
    orders, said = read("load-gap.csv", fields={"load": "containerCode"}, **ROWS)
    assert [order.after for order in orders[:3]] == [(), ("1",), ("2",)] and not said


def test_lists_that_were_misread_or_refused():
    orders, _ = read(
        "ruled-list.txt", location_format="0050-{aisle}-{column}-{layer}", fields={"status": ""}
    )
    assert [order.id[-2:] for order in orders] == ["11", "12", "14", "16"]
    orders, said = read("take-put.csv")
    found = [(order.type, order.slot, order.to_slot) for order in orders]
    assert found == [
        ("storage", (12, 3), None),
        ("retrieval", (20, 5), None),
        ("move", (7, 2), (9, 4)),
    ]
    assert not said
    with pytest.raises(InputError, match=r"(?s)3 bad lines.*'L01-05-02-01' does not fit"):
        read("odd-code.csv", **ROWS)
    with pytest.raises(InputError, match="--field aisle="):
        read("aisle-mostly-empty.csv", **ROWS)


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (with_column("Zustand", ["open", "done", "open"]), 'status=Zustand"'),
        (with_column("Fertig", ["08:02:00", "", "NULL"]), "Fertig=empty"),
        (with_column("Tour", ["T1", "T2", "T1", "T2"]), "pallet=Tour"),
        (with_column("Created", ["08:02:00", "08:03:00"]), None),
        (with_column("Planned finish", ["08:02:00", ""]), None),
        (with_column("SKU", ["T1", "T2", "T1", "T2"]), None),
        (with_column("Tour", ["T1", "T2", "T1", "T2"], "storage"), None),
        (with_column("Weight", [5, 7, 5, 7]), None),
        (with_column("WmsStat", [1, 1, 1]), None),
    ],
)
def test_a_column_is_judged_by_its_values(records, words):
    said = read(records)[1]
    assert words in said if words else not said


@pytest.mark.parametrize(
    ("header", "field"), [("depth", "depth"), ("orderCode", "id"), ("container", "load")]
)
def test_a_guess_that_is_given_up_is_told(header, field, caplog):
    with caplog.at_level("INFO", "tssp_pymoo"):
        read(with_column(header, [1200, 1200]))
    assert f"'{header}' is not read as the {field}, since" in caplog.text
