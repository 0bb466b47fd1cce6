"""Excel's binary xlsb. The record numbers are those of [MS-XLSB] §2.3.2."""

from collections.abc import Iterator
from functools import partial
from struct import pack, unpack, unpack_from

from tssp_pymoo.files.cells import ERRORS, Line, Merge, Tab, error_cell
from tssp_pymoo.files.workbooks.number_formats import format_of, shown
from tssp_pymoo.files.workbooks.package import Package, Strings

_ROW, _STRING, _FORMAT, _STYLE, _SETTINGS, _SHEET, _MERGE, _CELL_STYLES = (
    0,
    19,
    44,
    47,
    153,
    156,
    176,
    617,
)
_PACKED, _ERROR, _BOOLEAN, _REAL, _TEXT, _SHARED, _RICH_TEXT = 2, 3, 4, 5, 6, 7, 62
_FORMULAS = {8: _TEXT, 9: _REAL, 10: _BOOLEAN, 11: _ERROR}
_DATA = {145: True, 146: False}  # whether the cells follow
_EXTENSIONS = {35: 1, 36: -1, 37: 1, 38: -1}  # they begin and end what later versions have added
_SHORT = range(12, 19)  # like 1 to 7, but in the next column


def tabs(package: Package) -> list[Tab]:
    parts, records = package.relations(package.workbook), list(_records(package, package.workbook))
    book = _XlsbBook(package, any(kind == _SETTINGS and data[0] & 1 for kind, data in records))
    found = []
    for data in (data for kind, data in records if kind == _SHEET):
        relation = _text(data, 8)
        kind, part = parts.get(relation, ("", ""))
        if kind == "worksheet":
            name = _text(data, 12 + 2 * len(relation))
            found.append(Tab(name, data[0] == 0, partial(book.read, part)))
    return found


class _XlsbBook:
    def __init__(self, package: Package, from_1904: bool) -> None:
        self._package, self._from_1904 = package, from_1904
        strings, styles = map(package.beside_workbook, ("sharedStrings", "styles"))
        items = _records(package, strings)
        self._strings = Strings(_text(data, 1) for kind, data in items if kind == _STRING)
        own, self._formats = dict[int, str](), list[str]()
        for kind, data in _records(package, styles):
            if kind == _FORMAT:
                own[unpack_from("<H", data)[0]] = _text(data, 2)
            elif kind == _CELL_STYLES:
                self._formats = []
            elif kind == _STYLE:
                self._formats.append(format_of(unpack_from("<H", data, 2)[0], own))

    def read(self, part: str) -> Iterator[Line | Merge]:
        line, column, in_data, in_extension = Line(0, {}, False), -1, False, 0
        for kind, data in _records(self._package, part):
            in_data = _DATA.get(kind, in_data)
            in_extension += _EXTENSIONS.get(kind, 0)
            # Elsewhere, a record may have a cell's number and be none.
            if in_extension or not (in_data or kind == _MERGE):
                continue
            if kind == _ROW:
                yield line
                line, column = Line(unpack_from("<I", data)[0] + 1, {}, bool(data[11] & 16)), -1
            elif kind == _MERGE:
                top, bottom, left = unpack_from("<3I", data)
                yield Merge(left, top + 1, bottom + 1)
            elif kind in _SHORT:
                column += 1
                line.cells[column] = self._value(kind - _SHORT.start + 1, data)
            elif kind < _SHORT.start or kind == _RICH_TEXT:
                (column,) = unpack_from("<I", data)
                line.cells[column] = self._value(_FORMULAS.get(kind, kind), data[4:])
        yield line

    def _value(self, kind: int, data: bytes) -> str:
        if kind in (_TEXT, _RICH_TEXT):
            return _text(data, 4 + (kind == _RICH_TEXT))
        if kind == _SHARED:
            return self._strings[unpack_from("<I", data, 4)[0]]
        if kind in (_ERROR, _BOOLEAN):
            return error_cell(ERRORS.get(data[4], "#N/A")) if kind == _ERROR else str(data[4] > 0)
        if kind not in (_PACKED, _REAL):
            return ""
        number = unpack_from("<d", data, 4)[0] if kind == _REAL else _unpacked(data[4:8])
        style = int.from_bytes(data[:3], "little")
        return shown(number, "".join(self._formats[style : style + 1]), self._from_1904)


def _unpacked(data: bytes) -> float:
    """The number that is packed into 30 bits of an integer or of a float, and two flags."""
    (bits,) = unpack("<i", data)
    number = float(bits >> 2) if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
    return number / 100 if bits & 1 else number


def _text(data: bytes, at: int) -> str:
    (size,) = unpack_from("<i", data, at)
    return data[at + 4 : at + 4 + 2 * max(size, 0)].decode("utf-16-le", "replace")


def _records(package: Package, part: str | None) -> Iterator[tuple[int, bytes]]:
    data, at = package.open(part).read() if part else b"", 0
    while at < len(data):
        kind, at = _variable_integer(data, at)
        size, at = _variable_integer(data, at)
        if at + size > len(data):
            raise EOFError(f"{part} ends within a record")
        yield kind, data[at : at + size]
        at += size


def _variable_integer(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 128 and shift < 21:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | (data[at] & 127) << shift, at + 1
