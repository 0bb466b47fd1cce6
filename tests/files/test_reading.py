import re
import warnings

import openpyxl
import pandas as pd
import pytest
from helpers import DATA

from tssp_pymoo import InputError, InputWarning, load_aisles, load_instance

LISTS = DATA / "lists"
CLEAN = (LISTS / "clean.csv").read_text()
ORDERS = load_instance(LISTS / "clean.csv").orders
CODES = "{aisle}-{column}-{layer}"
HEADER = "id,type,column,layer,pallet\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        return tmp_path / "list.csv"

    return save


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split(",")])
    book.save(path)
    return book


@pytest.mark.parametrize("path", sorted((LISTS / "ok").iterdir()), ids=lambda path: path.name)
def test_lists_as_people_save_them(path):
    coded = path.name in ("location-codes.csv", "source-destination.csv")
    with warnings.catch_warnings(action="error"):
        assert load_instance(path, location_format=CODES if coded else None).orders == ORDERS
    assert ORDERS[3].pallet == "007"
    if coded:
        with pytest.raises(InputError, match="--location-format"):
            load_instance(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("outside-rack", "line 6: column 79 is outside the rack's 60 columns"),
        ("repeated-id", "line 7: id T02 is already on line 3"),
        ("unknown-type", "line 4: the type 'relocate' is neither storage .* nor retrieval"),
        ("fractional-layer", "line 3: the layer '4.5'"),
        ("empty-column", "line 8: the column is empty"),
        ("no-layer", "no header for layer.* 'id', 'type', 'column', 'pallet'.* --field layer="),
    ],
)
def test_broken_lists(name, message):
    with pytest.raises(InputError, match=message):
        load_instance(LISTS / "bad" / f"{name}.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    assert load_instance(saved(CLEAN.replace("\n", line_end), encoding)).orders == ORDERS


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", "   ", " , ")),
        "sep=#\n" + CLEAN.replace(",", "#"),
        "Exported; by, hand\n\n" + CLEAN.upper(),
        "".join(f",{line},,\n" for line in CLEAN.splitlines()),
        CLEAN.replace(",12,3", ',012,"3,0" ').replace("007", '="007"').replace(",47,", ",４７.00,"),
        CLEAN.replace(",21,", ",2.1E+01,"),
        CLEAN.replace("T05", HEADER + "T05"),
        CLEAN.replace("column,layer", "列 (Column),层/Level"),
    ],
)
def test_layouts(saved, text):
    assert load_instance(saved(text)).orders == ORDERS


@pytest.mark.parametrize(
    ("pallet", "encoding"),
    [("Müller Straße", "cp1252"), ("Поддон первый", "cp1251"), ("一号托盘", "gbk")],
)
def test_a_guessed_code_page_is_shown_and_can_be_stated(saved, pallet, encoding):
    path = saved(CLEAN.replace("007", pallet), encoding)
    with pytest.warns(InputWarning, match=f"{pallet}.*--encoding"):
        assert load_instance(path).orders[3].pallet == pallet
    with warnings.catch_warnings(action="error"):
        assert load_instance(path, encoding=encoding).orders[3].pallet == pallet


@pytest.mark.parametrize(
    ("name", "said"),
    [("chinese-gbk.csv", "gb18030"), ("unicode-text.txt", "utf-16"), ("semicolons-bom.csv", None)],
)
def test_the_command_names_an_encoding_that_is_not_utf_8(tssp, name, said):
    status, _, err = tssp("solve", LISTS / "ok" / name, "--algorithm", "fcfs")
    assert (status, re.findall(r"is read as (\S+)\.", err)) == (0, [said] if said else [])


@pytest.mark.filterwarnings("ignore:.*does not say how it is encoded")
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_list_that_is_ascii_up_to_its_last_line(saved, encoding):
    text = "type,x,y,pallet,note\n" + f"in,1,1,,{'x' * 900}\n" * 300 + "out,2,2,Müller Straße,"
    assert load_instance(saved(text, encoding)).orders[-1].pallet == "Müller Straße"


def test_a_short_list_that_ends_as_on_dos(saved):
    assert load_instance(saved("类型,列,层\r\n入库,3,2\r\n\x1a", "gbk")).orders[0].slot == (3, 2)


def test_two_candidate_headers_need_a_choice(saved):
    path = saved("Task,Order No,type,Spalte,layer,Wave\n1,A,out,5,6,W\n")
    with pytest.raises(
        InputError, match=r"'Task' and 'Order No' could each be the id.* --field id="
    ):
        load_instance(path, fields={"column": "spalte"})
    (order,) = load_instance(
        path, fields={"column": "spalte", "id": "Order No", "pallet": ""}
    ).orders
    assert (order.id, order.column, order.pallet) == ("A", 5, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("id,type,column,layer\nA,in,1,1\n" + HEADER + "B,in,2,2,", "line 3: 'pallet' is beyond"),
        ("A,in,1,1,\n" + HEADER + "B,in,2,2,", "line 1 looks like an order"),
        ("type,x,y,z\nin,2,10,3", "--field column=y --field layer=z"),
        ("type  x  y  pallet  qty\nout   1  1          5", "line 2: 4 cells for 5 headers"),
        (HEADER + "A,in,12,5,3,0\n", "line 2: '0' is beyond the last header"),
        (HEADER + 'A,in,1,1,"P\nB,in,2,2,\n', "line 2: .* quotation mark"),
        (HEADER + "A,in,x,1\n\nB,in,1,99\n", "(?s)2 bad lines.*line 2.*line 4"),
        (HEADER + "A,in,0,1\n" * 50, "and 30 more"),
        (HEADER + "A,in,1,1\n" * 10_001, "limit of 10,000"),
        pytest.param("x" * 100_000_001, "limit of 100 MB", id="too large"),
        ("\x00\x01\x02" * 9, "not a text file"),
        (CLEAN * 9 + "\x00" + CLEAN, "not a text file"),
        ("PK\x03\x04 and no more", "not a workbook"),
    ],
    ids=lambda value: value[-30:].encode("unicode_escape").decode(),
)
def test_nothing_is_misread_in_silence(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_instance(saved(text))


def test_a_header_that_may_be_the_aisle_is_not_dropped_in_silence(saved):
    with pytest.warns(InputWarning, match="'From aisle' is not read"):
        load_instance(saved("type,column,layer,From aisle\nin,1,1,A"))


@pytest.mark.parametrize(
    ("pattern", "code", "aisle"),
    [
        ("{aisle}-{layer}-{column}", "a-03-12", "A"),
        ("{aisle}区{skip}排{column}列{layer}层", "A区01排12列03层", "A"),
        ("{aisle}{column}.{layer}", "AB12.3", "AB"),
        ("{aisle:2}{skip:1}{column:3}{layer:2}", "07L01203", "7"),
        ("{}/{column}/{layer}", "X/12/3", None),
    ],
)
def test_location_formats(pattern, code, aisle):
    instance = load_instance([{"type": "in", "bin": code}], location_format=pattern)
    assert (instance.aisle, instance.orders[0].slot) == (aisle, (12, 3))


@pytest.mark.parametrize(
    ("pattern", "record", "message"),
    [
        ("{column}", {}, "once each"),
        ("{column}{layer}", {}, "Give widths"),
        ("{zone}-{column}-{layer}", {}, "has {zone}"),
        (CODES, {"type": "in", "bin": "A-01-12-03"}, "'A-01-12-03' does not fit"),
        (CODES, {"from": "A-1-1", "to": "B-2-2"}, "from aisle A to aisle B"),
        (CODES, {"from": "DOCK", "to": "GATE"}, "neither 'DOCK' nor 'GATE'"),
        (CODES, {"type": "in", "from": "A-1-1", "to": "DOCK"}, "a storage cannot go from A-1-1"),
        (CODES, {"type": "in", "aisle": "B", "bin": "A-1-1"}, "aisle is B, but .* says A"),
    ],
)
def test_location_codes_are_never_guessed(pattern, record, message):
    with pytest.raises(InputError, match=message):
        load_instance([record], location_format=pattern)


def test_aisles_are_told_apart_but_not_by_spelling():
    records = [
        {"aisle": a, "type": "in", "x": x, "y": 1}
        for x, a in enumerate(["10", "02", 2.0, "a01", "A1"], 1)
    ]
    assert [(i.aisle, len(i.orders)) for i in load_aisles(records)] == [
        ("2", 2),
        ("10", 1),
        ("A1", 2),
    ]
    with pytest.raises(InputError, match=r"3 aisles \(2, 10, A1\).*load_aisles"):
        load_instance(records)


@pytest.mark.parametrize("twelve", ["1.2E+01", "1,20e+01", "12E+00"])
def test_an_aisle_and_a_row_in_scientific_notation_are_their_numbers(twelve):
    records = [
        {"aisle": name, "row": name, "type": kind, "x": 3, "y": 1}
        for name, kind in [("12", "out"), (twelve, "in")]
    ]
    (aisle,) = load_aisles(records)
    assert aisle.orders[1].after == (aisle.orders[0].id,)


def test_names_that_only_resemble_a_whole_number_stay_apart():
    names = ["1E1", "10", "1.05E+01"]
    assert len(load_aisles([{"aisle": a, "type": "in", "x": 3, "y": 1} for a in names])) == 3


def test_several_sheets_that_could_be_the_list_need_a_choice(tmp_path):
    path = tmp_path / "list.xlsx"
    workbook(path, Notes="type,remark", Monday=CLEAN)
    assert load_instance(path).orders == ORDERS
    workbook(path, Monday=CLEAN, Tuesday=HEADER + "\nA,in,99,1")
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday'.*--sheet"):
        load_instance(path)
    with pytest.raises(InputError, match=r"(?s)'Tuesday'.*row 3: column 99"):
        load_instance(path, sheet="Tuesday")


def test_a_merged_pallet_cell_holds_for_all_its_rows(tmp_path):
    book = workbook(tmp_path / "list.xlsx", Orders=CLEAN)
    book["Orders"].merge_cells("E5:E6")
    book.save(tmp_path / "list.xlsx")
    assert load_instance(tmp_path / "list.xlsx").orders == ORDERS


def test_records_orders_and_data_frames():
    frame = pd.read_csv(LISTS / "clean.csv", dtype={"pallet": str, "layer": float})
    for source in (
        frame,
        frame.set_index("id"),
        frame.convert_dtypes(),
        frame.to_dict("records"),
        ORDERS,
    ):
        assert load_instance(source).orders == ORDERS
    assert load_instance([]).orders == ()


def test_a_bundled_list_warns_of_a_reading_option_that_it_does_not_heed():
    with pytest.warns(InputWarning, match="C30 is a bundled list, so only has no effect"):
        load_instance("C30", only={"pallet": "1"}, start="06:00")
