"""Excel's xlsx and xlsm, by openpyxl.

Its readers of the parts are used, and not `load_workbook`. That either loads every cell of every
sheet, or with `read_only` drops merged cells and which rows are hidden.
"""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.cell.text import Text
from openpyxl.packaging.workbook import WorkbookPackage
from openpyxl.styles.cell_style import CellStyleList
from openpyxl.styles.numbers import NumberFormatList
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring

from tssp_pymoo.files.cells import Dated, Line, Merge, Tab, error_cell, uncalculated
from tssp_pymoo.files.workbooks.number_formats import format_of, shown
from tssp_pymoo.files.workbooks.package import Package, Strings, local

_TRUE = ("1", "true")
# openpyxl does not know the namespaces of Excel's "Strict Open XML", so they are replaced.
_STRICT_REL_NS = b"http://purl.oclc.org/ooxml/officeDocument/relationships"


class _XlsxBook(NamedTuple):
    package: Package
    strings: Strings
    formats: dict[int, str]
    """The number format of each style."""
    from_1904: bool
    uncalculated: bool
    """Whether its writer cannot calculate, and has stored 0 or nothing for each formula."""


def tabs(package: Package) -> list[Tab]:
    root = fromstring(package.read(package.workbook).replace(_STRICT_REL_NS, REL_NS.encode()))
    workbook, strings = WorkbookPackage.from_tree(root), package.beside_workbook("sharedStrings")
    items = package.elements(strings, "si") if strings else ()
    book = _XlsxBook(
        package,
        Strings(Text.from_tree(item).content for _, item in items),
        _formats(package),
        bool(workbook.properties.date1904),
        # openpyxl takes this for true where it is left out, as Excel does leave it.
        any(calc.get("fullCalcOnLoad") in _TRUE for calc in root.iterfind("{*}calcPr")),
    )
    found, parts = [], package.relations(package.workbook)
    for sheet in workbook.sheets:
        kind, part = parts.get(sheet.id, ("", ""))
        if kind == "worksheet":
            found.append(Tab(sheet.name, sheet.state == "visible", partial(_read, book, part)))
    return found


def _formats(package: Package) -> dict[int, str]:
    styles, own, formats = package.beside_workbook("styles"), {}, {}
    for tag, element in package.elements(styles, "numFmts", "cellXfs") if styles else ():
        if tag == "numFmts":
            own = {f.numFmtId: f.formatCode for f in NumberFormatList.from_tree(element).numFmt}
        else:
            cell_styles = enumerate(CellStyleList.from_tree(element).xf)
            formats = {index: format_of(style.numFmtId, own) for index, style in cell_styles}
    return formats


def _read(book: _XlsxBook, part: str) -> Iterator[Line | Merge]:
    parser = _SheetParser(book)
    for tag, element in book.package.elements(part, "row", "mergeCell"):
        if tag == "row":
            number, cells = parser.parse_row(element)
            yield Line(number, dict(cells), element.get("hidden") in _TRUE)
        else:
            left, top, _, bottom = range_boundaries(element.get("ref"))
            if left and top:
                yield Merge(left - 1, top, bottom)


class _SheetParser(WorkSheetParser):
    """A parser that gives each cell as its column and its text."""

    def __init__(self, book: _XlsxBook) -> None:
        # It is told of no date formats, so that a date comes as its number.
        super().__init__(None, book.strings, data_only=True)
        self._book = book

    def parse_cell(self, element: Element) -> tuple[int, str]:
        for part in element:
            part.tag = f"{{{SHEET_MAIN_NS}}}{local(part.tag)}"
        kind, stored = element.get("t") or "n", element.findtext(f"{{{SHEET_MAIN_NS}}}v")
        element.set("t", kind)
        try:
            cell = super().parse_cell(element)
        except ValueError:
            if kind not in ("n", "d") or not stored:
                raise
            cell = {"value": stored}  # some exports put text in a number's place
        value = cell["value"]
        is_formula = element.find(f"{{{SHEET_MAIN_NS}}}f") is not None and kind != "inlineStr"
        if is_formula and not self._is_result(stored, kind):
            text: str = uncalculated()
        elif value is None:
            text = ""
        elif kind == "e":
            text = error_cell(value)
        elif kind == "d":  # openpyxl's own value has lost the time zone
            text = Dated(re.sub("^(1899-12-3[01])?T", "", stored or ""))
        elif kind == "n" and not isinstance(value, str):
            form = self._book.formats.get(cell["style_id"], "")
            text = shown(float(value), form, self._book.from_1904)
        else:
            text = _unescaped(str(value))
        return self.col_counter - 1, text

    def _is_result(self, stored: str | None, kind: str) -> bool:
        """Whether what is stored with a formula was calculated."""
        if self._book.uncalculated:
            return stored not in (None, "", "0")
        return bool(stored) or (stored == "" and kind == "str")


def _unescaped(text: str) -> str:
    # A character beyond 16 bits may be escaped as its two halves.
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
