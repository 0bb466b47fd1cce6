"""Excel's old xls, by xlrd."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from tssp_pymoo.files.cells import ERRORS, Line, Merge, Tab, error_cell
from tssp_pymoo.files.workbooks.number_formats import format_of, shown
from tssp_pymoo.files.workbooks.package import locked


def tabs(data: bytes) -> list[Tab]:
    import xlrd

    # An xlsx with a password comes in the container of an xls.
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise locked()
    with _damage_as_value_error():
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
    return [Tab(s.name, not s.visibility, partial(_read, book, s)) for s in book.sheets()]


@contextmanager
def _damage_as_value_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # xlrd asserts, and has errors of its own
        raise locked() if "encrypted" in str(error) else ValueError(error) from None


def _read(book: Any, sheet: Any) -> Iterator[Line | Merge]:
    from xlrd import XL_CELL_BOOLEAN, XL_CELL_DATE, XL_CELL_ERROR, XL_CELL_NUMBER

    own = {key: form.format_str for key, form in book.format_map.items()}
    for row in range(sheet.nrows):
        cells = {}
        pairs = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        for column, (kind, value) in enumerate(pairs):
            if kind in (XL_CELL_NUMBER, XL_CELL_DATE):
                form = format_of(book.xf_list[sheet.cell_xf_index(row, column)].format_key, own)
                cells[column] = shown(float(value), form, book.datemode == 1)
            elif kind == XL_CELL_ERROR:
                cells[column] = error_cell(ERRORS.get(value, "#N/A"))
            elif value != "":
                cells[column] = str(bool(value)) if kind == XL_CELL_BOOLEAN else value
        yield Line(row + 1, cells, row in sheet.rowinfo_map and bool(sheet.rowinfo_map[row].hidden))
    yield from (Merge(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells)
