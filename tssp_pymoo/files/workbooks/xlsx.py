"""Excel's xlsx and xlsm."""

import re
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from tssp_pymoo.files.cells import Dated, Line, Merge, Tab, error_cell, uncalculated
from tssp_pymoo.files.lists.locations import counted
from tssp_pymoo.files.workbooks.number_formats import format_of, shown
from tssp_pymoo.files.workbooks.package import Package, Strings, attributes, local

_TRUE = ("1", "true")


def tabs(package: Package) -> list[Tab]:
    parts, found = package.relations(package.workbook), list[tuple[str, dict[str, str]]]()
    for tag, element in package.elements(package.workbook, "sheet", "workbookPr", "calcPr"):
        found.append((tag, attributes(element)))
    book = _XlsxBook(
        package, {k: v for tag, own in found if tag != "sheet" for k, v in own.items()}
    )
    return [
        Tab(own["name"], own.get("state", "visible") == "visible", partial(book.read, part))
        for tag, own in found
        if tag == "sheet"
        for kind, part in [parts.get(own.get("id", ""), ("", ""))]
        if kind == "worksheet"
    ]


class _XlsxBook:
    def __init__(self, package: Package, settings: dict[str, str]) -> None:
        self._package, self._from_1904 = package, settings.get("date1904") in _TRUE
        # A program that cannot calculate asks for this, and stores 0 or nothing for each formula.
        self._uncalculated = settings.get("fullCalcOnLoad") in _TRUE
        strings, styles = map(package.beside_workbook, ("sharedStrings", "styles"))
        items = package.elements(strings, "si") if strings else ()
        self._strings = Strings(_text(item) for _, item in items)
        own, self._formats = {}, list[str]()
        for tag, element in package.elements(styles, "numFmts", "cellXfs") if styles else ():
            if tag == "numFmts":
                own = {int(f.get("numFmtId") or 0): f.get("formatCode", "") for f in element}
            else:
                self._formats = [format_of(int(xf.get("numFmtId") or 0), own) for xf in element]

    def read(self, part: str) -> Iterator[Line | Merge]:
        number = 0
        for tag, element in self._package.elements(part, "row", "mergeCell"):
            if tag == "mergeCell":
                if area := re.fullmatch(r"([A-Z]+)(\d+):[A-Z]+(\d+)", element.get("ref", "")):
                    yield Merge(counted(area[1]) - 1, int(area[2]), int(area[3]))
                continue
            number, column, cells = int(element.get("r") or number + 1), -1, {}
            for cell in (cell for cell in element if local(cell.tag) == "c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = counted(letters) - 1 if letters else column + 1
                if len(cell):
                    cells[column] = self._value(cell)
            yield Line(number, cells, element.get("hidden") in _TRUE)

    def _value(self, cell: Element) -> str:
        parts, kind = {local(part.tag): part for part in cell}, cell.get("t") or "n"
        if "is" in parts:
            return _text(parts["is"])
        value = parts["v"].text or "" if "v" in parts else ""
        is_empty_text = kind == "str" and "v" in parts and not self._uncalculated
        if "f" in parts and (value == "0" * self._uncalculated or not value) and not is_empty_text:
            return uncalculated()
        if kind == "e":
            return error_cell(value)
        if kind == "d":
            return Dated(re.sub("^(1899-12-3[01])?T", "", value))
        if not value or kind not in ("n", "s", "b"):
            return _unescaped(value)
        if kind != "n":
            return self._strings[int(value)] if kind == "s" else str(value in _TRUE)
        style = int(cell.get("s") or 0)
        try:
            number = float(value)
        except ValueError:  # some exports put text in a number's place
            return value
        return shown(number, "".join(self._formats[style : style + 1]), self._from_1904)


def _text(item: Element) -> str:
    """A string's text: its runs joined, without any guide to their pronunciation."""
    parts = (part for part in item if local(part.tag) != "rPh")
    return _unescaped("".join(t.text or "" for p in parts for t in p.iter() if local(t.tag) == "t"))


def _unescaped(text: str) -> str:
    text = re.sub("_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
