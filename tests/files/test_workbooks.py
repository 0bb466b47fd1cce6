"""Workbooks and pick lists, read as their user sees them."""

import subprocess
import sys
import warnings
import zipfile

import pytest
from helpers import DATA
from sheets import DATE, ERROR, FORMULA, WRITERS, Shown, cells

from tssp_pymoo import InputError, InputWarning, load_aisles, load_instance

HARD = DATA / "lists/hard"
HEADER = ["id", "type", "column", "layer", "pallet"]
ROWS = [HEADER, ["A", "out", 5, 1, "P"], ["B", "out", 50, 2], ["C", "out", 20, 3]]


def quietly(path, **options):
    with warnings.catch_warnings(action="error"):
        return load_instance(path, **options).orders


@pytest.fixture(params=WRITERS)
def book(request, tmp_path):
    def save(rows, **options):
        WRITERS[request.param](path := tmp_path / f"list.{request.param}", rows, **options)
        return path

    save.kind = request.param
    return save


def test_a_plain_sheet_and_a_merged_pallet(book):
    assert [(o.id, o.slot, o.pallet) for o in quietly(book(ROWS, merged=[(1, 2, 4)]))] == [
        ("A", (5, 1), "P"),
        ("B", (50, 2), "P"),
        ("C", (20, 3), None),
    ]


def test_error_cells_are_errors_where_they_are_read(book):
    rows = [[*HEADER, "note"], [*ROWS[1], ERROR], [ERROR] * 5, [*ROWS[3], ERROR]]
    with pytest.raises(InputError, match=r"2 bad rows:\n  row 3: .*#REF!\n  row 4: the pallet"):
        load_instance(book(rows))
    assert len(quietly(book([rows[0], rows[1], rows[3]]), fields={"pallet": ""})) == 2


@pytest.mark.parametrize("book", ["xlsx", "ods"], indirect=True)
def test_a_formula_without_a_value_is_an_error(book):
    with pytest.raises(InputError, match=r"row 3: the pallet .* not been calculated. Open"):
        load_instance(book([*ROWS[:2], [*ROWS[2], FORMULA]]))


def test_hidden_rows_need_a_decision(book):
    path = book(ROWS, hidden=[2])
    with pytest.raises(InputError, match=r"row 3: hidden or filtered out.*--hidden-rows skip"):
        load_instance(path)
    planned, shown = (load_instance(path, hidden_rows=how).orders for how in ("plan", "skip"))
    assert (len(planned), [o.slot for o in shown]) == (3, [o.slot for o in planned[::2]])


@pytest.mark.parametrize(
    ("pattern", "code", "slot"),
    [
        ("{column}.{layer}", Shown(12.1, "0.00", "12.10"), (12, 10)),
        ("{column}.{layer}", 12.3, (12, 3)),
        ("{column}.{layer}", 12.1, "stored as a number, so it may be 12.10"),
        ("{layer}.{column}", 3.2, "stored as a number, so it may be 3.20"),
        ("{column:2}{layer:2}", Shown(703, "0000", "0703"), (7, 3)),
        ("{column}-{layer}", Shown(703, "00\\-00", "07-03"), (7, 3)),
        ("{aisle}-{column}-{layer}", DATE, "'2003-01-12' is a date, which a spreadsheet made"),
    ],
)
def test_codes_that_a_spreadsheet_took_for_numbers(book, pattern, code, slot):
    path = book([["type", "location"], ["in", code]])
    if isinstance(slot, str):
        with pytest.raises(InputError, match=f"row 2: .*{slot}"):
            load_instance(path, location_format=pattern)
    else:
        assert quietly(path, location_format=pattern)[0].slot == slot


def test_a_number_format_keeps_zeros_but_hides_no_fraction(book):
    assert quietly(book([HEADER, ["A", "out", 5, 1, Shown(7, "000", "007")]]))[0].pallet == "007"
    with pytest.raises(InputError, match=r"'5\.4' is not a whole number"):
        load_instance(book([HEADER, ["A", "out", Shown(5.4, "0", "5"), 1]]))


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory")
def test_far_cells_and_long_other_sheets_cost_no_memory(book):
    last_row, last_column = (65_535, 255) if book.kind == "xls" else (1_048_575, 16_383)
    strays = {(row, last_column): "x" for row in range(last_row - 200, last_row + 1)}
    other = {(row, 0): row for row in range(min(last_row, 120_000))}
    path = book(dict(cells(ROWS)) | strays, other=other)
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2);"
        "from tssp_pymoo import load_instance; print(len(load_instance(sys.argv[1]).orders))"
    )
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert (result.stdout, "'x' is under no header" in result.stderr) == ("3\n", True)


def test_a_workbook_that_is_cut_short_gets_a_remedy(book):
    path = book(ROWS)
    path.write_bytes(path.read_bytes()[: -100 if book.kind != "xls" else 700])
    with pytest.raises(InputError, match=r"damaged.*save it as xlsx or CSV"):
        load_instance(path)


def test_a_password_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as file:
        file.writestr("mimetype", "")
        file.writestr("META-INF/manifest.xml", "<manifest:encryption-data/>")
    for path in (tmp_path / "a.ods", HARD / "password.xlsx"):
        with pytest.raises(InputError, match=r"has a password\. Open it, and save a copy without"):
            load_instance(path)


@pytest.mark.parametrize(
    ("name", "options", "pallets", "warning"),
    [
        ("wave-number.csv", {}, ["7", "7", "8"], None),
        ("merged-pallet.ods", {}, ["P1"] * 3, None),
        ("stray-space.xlsx", {}, [None, "P1", "P1"], None),
        ("long-other-sheet.xlsx", {}, [None, "P1", "P1"], None),
        ("zip-times.xlsx", {}, ["P1"], None),
        ("dimension-a0.xlsx", {}, ["P1", None, None], None),
        ("number-location.xlsx", {"location_format": "{column}.{layer}"}, [None] * 2, None),
        (
            "filtered-rows.xlsx",
            {"fields": {"pallet": "", "status": ""}, "hidden_rows": "plan"},
            [None] * 3,
            None,
        ),
        ("total-row.csv", {}, [None] * 2, "line 4 is a total, and is skipped"),
    ],
)
def test_hard_files_that_are_read(name, options, pallets, warning):
    with (
        pytest.warns(InputWarning, match=warning)
        if warning
        else warnings.catch_warnings(action="error")
    ):
        assert [order.pallet for order in load_instance(HARD / name, **options).orders] == pallets


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("error-cells.xlsx", "(?s)row 3: .*#REF!.*row 4: the pallet .*#N/A"),
        ("uncalculated-formulas.xlsx", "row 3: .*Open the file in a spreadsheet program and save"),
        ("date-location.xlsx", "row 3: the location '2003-01-12' is a date"),
        ("html-table.xls", r"is a web page \(HTML\).*save it as xlsx"),
        ("unknown-semicolons.csv", "'Art', 'Spalte', 'Ebene'"),
        ("picks-only.csv", "--type retrieval"),
    ],
)
def test_hard_files_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_instance(HARD / name, location_format="{aisle}-{column}-{layer}")


def test_a_code_that_became_a_date_is_known_in_a_text_file_too():
    records = [{"type": "in", "bin": code} for code in ("2003-01-12", "1-40-3")]
    options = {"location_format": "{aisle}-{column}-{layer}"}
    with pytest.raises(InputError, match="record 1: the location '2003-01-12' is a date"):
        load_aisles(records, **options)
    assert load_instance(records[:1], **options).aisle == "2003"


def test_a_pick_list_whose_letters_are_aisles_or_columns():
    path, picks = HARD / "picks-only.csv", {"types": "retrieval"}
    aisles = load_aisles(path, location_format="{aisle} {column} {layer}", **picks)
    assert {a.aisle: a.orders[0].slot for a in aisles} == {"C": (4, 1), "AA": (7, 3), "AB": (10, 2)}
    with pytest.warns(InputWarning, match="letters its columns"):
        orders = load_instance(path, location_format="{column} {layer} {row}", **picks).orders
    assert [(o.type, o.slot, o.pallet) for o in orders] == [
        ("retrieval", (28, 10), "41"),
        ("retrieval", (3, 4), "41"),
        ("retrieval", (27, 7), "42"),
    ]
    with pytest.warns(InputWarning, match="letters its layers"):
        records = [{"bay": 1, "level": letter} for letter in "AC"]
        assert [order.layer for order in load_instance(records, **picks).orders] == [1, 3]


def test_type_codes_reach_solve_check_and_report(tssp):
    path = HARD / "type-codes.csv"
    options = ["--field", "type=job_mode", "--type", "1=storage", "--type", "02=out"]
    status, _, err = tssp("solve", path, *options, "-o", "plan.json")
    assert (
        status,
        f"Read from {path}: job_no as id, job_mode as type, column, layer.\n" in err,
    ) == (0, True)
    assert tssp("check", "plan.json", "--orders", path, *options)[0] == 0
    assert tssp("report", "plan.json", "--orders", path, *options, "-o", "plan.csv")[0] == 0
    assert "--type 2=" in tssp("solve", path, *options[:4])[2]
    assert "go with --orders" in tssp("check", "plan.json", *options)[2]


@pytest.mark.parametrize(
    ("header", "known"),
    [("waveNumber", True), ("pick_wave_code", True), ("PALLETNR", True), ("outboundWave", False)],
)
def test_headers_are_matched_by_their_words(header, known):
    records = [{"type": "out", "x": 1, "y": 1, header: "7", "export": "yes"}]
    if known:
        assert quietly(records)[0].pallet == "7"
    else:
        with pytest.warns(InputWarning, match=f"'{header}' is not read. If it is the pallet"):
            load_instance(records)


def test_a_guessed_header_never_spoils_a_list_that_has_the_known_one():
    record = {"type": "out", "x": 1, "y": 1, "wave": "7", "waveCode": "W", "orderCode": "same"}
    record |= {"fromLocationCode": "A", "toLocationCode": "B"}
    orders = quietly([record, record | {"x": 2}])
    assert [(order.id, order.pallet) for order in orders] == [("R1", "7"), ("R2", "7")]


def test_a_number_that_is_shown_with_letters_is_a_name_or_a_quantity(book):
    def row(number, pallet, after):
        name, layer = Shown(number, '"T"000', f"T00{number}"), Shown(2, '0"层"', "2层")
        return [name, "out", 5 * number, layer, pallet, after, Shown(3, '0" min"', "3 min")]

    first, second = Shown(1, '"A-"00', "A-01"), Shown(1, '[>9]"C"0;\\B\\-00', "B-01")
    orders = quietly(book([[*HEADER, "after", "due"], row(1, first, None), row(2, second, 1)]))
    assert [(o.id, o.layer, o.pallet, o.after, o.due) for o in orders] == [
        ("T001", 2, "A-01", (), 180),
        ("T002", 2, "B-01", ("T001",), 180),
    ]


def test_a_rounding_error_is_not_seen_and_a_fraction_is(book):
    assert quietly(book([HEADER, ["A", "out", 9.1 / 1.3, (12.3 - 12) * 10]]))[0].slot == (7, 3)
    with pytest.raises(InputError, match=r"the column '7\.0001' is not a whole number"):
        load_instance(book([HEADER, ["A", "out", 7.0001, 3]]))


@pytest.mark.parametrize(
    ("minutes", "form", "text", "start", "seconds"),
    [
        (24.5 * 60, "[h]:mm", "24:30", "22:00", 9000),
        (24.5 * 60, "[h]:mm", "24:30", "2026-03-25 22:00", 9000),
        (24.5 * 60, "h:mm", "0:30", "22:00", 9000),
        (23.5 * 60, "[h]:mm", "23:30", "22:00", 5400),
        (2, "[mm]:ss", "02:00", "06:00", 120),
        (2, "mm:ss", "02:00", None, 120),
        (90, "[mm]:ss", "90:00", "06:00", 5400),
        (30 * 60, "[h]:mm", "30:00", "06:00", "could be a time of this night or of the next"),
    ],
)
def test_late_times_and_durations(book, minutes, form, text, start, seconds):
    path = book([[*HEADER, "release"], [*ROWS[1], Shown(minutes / 1440, form, text)]])
    if isinstance(seconds, str):
        with pytest.raises(InputError, match=seconds):
            load_instance(path, start=start)
    else:
        assert quietly(path, start=start)[0].release == seconds


@pytest.mark.parametrize("start", ["06:00", None])
def test_hours_that_may_be_a_duration_are_not_guessed(book, start):
    path = book([[*HEADER, "release"], [*ROWS[1], Shown(2 / 1440, "[h]:mm:ss", "0:02:00")]])
    with pytest.raises(InputError, match="could be a duration or a time of day"):
        load_instance(path, start=start, fields={"release": "release"})


def edited(path, *changes):
    """The zipped workbook, with each pair's first text replaced by its second."""
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    for old, new in changes:
        assert any(old in text for text in parts.values()), old
        parts = {name: text.replace(old, new) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, text in parts.items():
            file.writestr(name, text)
    return path


only_xlsx = pytest.mark.parametrize("book", ["xlsx"], indirect=True)
only_ods = pytest.mark.parametrize("book", ["ods"], indirect=True)


@only_xlsx
def test_an_xlsx_cell_with_empty_attributes_and_escapes(book):
    path = edited(
        book([HEADER, ["QQ", "out", 5.0000000000001, 1, 77]]),
        ('<c r="C2"', '<c s="" t="" r="C2"'),
        ("QQ", "_x4e00__x005F_x0041__xD83D__xDE00_"),
        ("<v>77</v>", "<v>P7</v>"),
    )
    assert [(o.id, o.slot, o.pallet) for o in quietly(path)] == [("一_x0041_😀", (5, 1), "P7")]


@only_xlsx
def test_a_strict_xlsx_with_its_dates_as_text(book):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    path = edited(
        book([[*HEADER, "release"], [*ROWS[1], 77]]),
        (f"{usual}/spreadsheetml/2006/", f"{strict}/spreadsheetml/"),
        (f"{usual}/officeDocument/2006/", f"{strict}/officeDocument/"),
        ("><v>77</v>", ' t="d"><v>2026-03-25T07:00:00+01:00</v>'),
    )
    (order,) = quietly(path, start="2026-03-25 05:00+00:00")
    assert (order.id, order.slot, order.release) == ("A", (5, 1), 3600)


@only_xlsx
@pytest.mark.parametrize(
    ("cell", "pallet"), [("><f>Z1</f><v>0</v>", "0"), (' t="str"><f>Z1</f><v/>', None)]
)
def test_a_formula_that_excel_calculated_may_be_zero_or_empty(book, cell, pallet):
    path = book([HEADER, ["A", "out", 5, 1, FORMULA]])
    edited(path, (' fullCalcOnLoad="1"', ""), ("><f>Z1</f><v>0</v>", cell))
    assert quietly(path)[0].pallet == pallet


@only_xlsx
def test_a_date_in_a_chinese_format_and_counted_from_1904(book):
    path = book([[*HEADER, "release"], [*ROWS[1], Shown(1.25, "yyyy-mm-dd", "")]])
    edited(
        path,
        ('<xf numFmtId="164"', '<xf numFmtId="31"'),
        ("<workbookPr", '<workbookPr date1904="1"'),
    )
    assert quietly(path, start="1904-01-02 05:00")[0].release == 3600


@only_ods
def test_an_ods_cell_with_a_link_and_spaces(book):
    link = '<x:a xmlns:l="http://www.w3.org/1999/xlink" l:href="#Notes">T<x:s/>1</x:a>a'
    assert quietly(edited(book([HEADER, ["QQ", "out", 5, 1]]), ("QQ", link)))[0].id == "T 1a"


@pytest.mark.parametrize("book", ["xlsx", "ods"], indirect=True)
def test_a_hidden_sheet_is_read_only_by_its_name(book):
    style = '<s:style s:name="h"><s:table-properties t:display="false"/></s:style>'
    changes = {
        "xlsx": [('name="Notes"', 'name="Notes" state="hidden"')],
        "ods": [('"Notes"', '"Notes" t:style-name="h"'), ("<s:style ", f"{style}<s:style ")],
    }
    path = edited(book(ROWS, other=ROWS[:2]), *changes[book.kind])
    assert (len(quietly(path)), len(quietly(path, sheet="Notes"))) == (3, 1)


@only_ods
def test_a_row_that_is_repeated_without_end_is_refused(book):
    endless = ('t:visibility="visible"', 't:number-rows-repeated="999999999999"')
    with pytest.raises(InputError, match="limit of 100,000 rows"):
        load_instance(edited(book(ROWS), endless))
