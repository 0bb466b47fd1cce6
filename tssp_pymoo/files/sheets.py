"""Text files, workbooks, records and data frames, all as rows of text."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from tssp_pymoo.files.text import MOST_BYTES, decode, read_bytes
from tssp_pymoo.files.vocabulary import has_chinese_names
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.orders import Order

MOST_ROWS = 100_000
HEADER_WITHIN = 100  # rows that are not blank
_SEPARATORS = ",;\t|， "
_INVISIBLE = "\ufeff\u200b\u200e\u200f"


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, position: int) -> str:
        """A short row's missing cells are empty."""
        return self.cells[position] if position < len(self.cells) else ""

    def by_field(self, positions: Mapping[str, int]) -> dict[str, str]:
        return {field: self.cell(position) for field, position in positions.items()}

    @property
    def first(self) -> str:
        return next(filter(None, self.cells), "")


class Sheet(NamedTuple):
    source: str
    rows: list[Row]
    """Those that are not blank."""
    unit: str = "line"
    tab: str | None = None
    spaced: bool = False
    """Whether spaces part the cells, so that an empty one leaves no trace."""
    own: bool = False
    """Whether it was made of `Order`s, so that every header means what it says."""


def read_sheets(
    path: FilePath, encoding: str | None, tab: str | None, score: Callable[[list[str]], int]
) -> list[Sheet]:
    """`score` rates a row as a header, which is how the separator is found."""
    data = read_bytes(path)
    # The content decides, since exports often have the wrong ending.
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(data, str(path), tab)
    if tab is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {tab!r}")
    text = decode(data, str(path), encoding, has_chinese_names)
    return [_text_sheet(text, str(path), score)]


def sheet_of_records(records: Any) -> Sheet:
    """From a pandas or polars data frame, or from mappings or `Order`s."""
    table: Iterable[Iterable[Any]]
    own = False
    if hasattr(records, "itertuples"):
        frame = records.reset_index() if any(records.index.names) else records
        table = [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]
    elif hasattr(records, "iter_rows"):
        table = [records.columns, *records.iter_rows()]
    elif isinstance(records, Iterable) and not isinstance(records, Mapping | bytes):
        given = list(islice(records, MOST_ROWS + 1))
        items = [record.stated() if isinstance(record, Order) else record for record in given]
        own = all(isinstance(record, Order) for record in given)
        for number, item in enumerate(items, 1):
            if not isinstance(item, Mapping):
                raise InputError(f"record {number} must be a mapping or an Order, not {item!r}")
        keys = list(dict.fromkeys(key for item in items for key in item))
        table = [keys or ["type", "column", "layer"], *([i.get(k) for k in keys] for i in items)]
    else:
        raise InputError(f"orders must be a path, records or a data frame, not {records!r}")
    return Sheet("the records", _filled(enumerate(table), "the records"), "record", own=own)


def _filled(rows: Iterable[tuple[int, Iterable[Any]]], source: str) -> list[Row]:
    cleaned = (Row(number, [_text(cell) for cell in cells]) for number, cells in rows)
    filled = list(islice((row for row in cleaned if any(row.cells)), MOST_ROWS + 1))
    if len(filled) > MOST_ROWS:
        raise _too_long(source)
    return filled


def _too_long(source: str) -> InputError:
    return InputError(f"{source} has more than the limit of {MOST_ROWS:,} rows")


def _text(cell: Any) -> str:
    if isinstance(cell, list | tuple):
        return "\n".join(map(_text, cell))
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else str(cell)
    text = "" if cell is None else str(cell).strip().strip(_INVISIBLE).strip()
    # ="007" is how exports keep Excel from dropping the zeros.
    return text[2:-1] if text.startswith('="') and re.fullmatch(r'="[^"]*"', text) else text


def _text_sheet(text: str, source: str, score: Callable[[list[str]], int]) -> Sheet:
    if stated := re.match(r'"?sep=(.)"?[,;\t ]*$', text, re.IGNORECASE | re.MULTILINE):
        separator, text = stated[1], text[stated.end() :]
    else:
        top = [line[:5000] for line in islice(filter(str.strip, io.StringIO(text)), HEADER_WITHIN)]

        def best_header(separator: str) -> int:
            rows = (next(_reader([line], separator, strict=False)) for line in top)
            return max((score([_text(cell) for cell in row]) for row in rows), default=0)

        separator = max(_SEPARATORS, key=best_header)
    if separator != " ":
        # Padding after a closing quote is the one liberty that a strict reader must be spared.
        text = re.sub(f'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    rows = _filled(_numbered(text, separator, source), source)
    return Sheet(source, rows, spaced=separator == " ")


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _numbered(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, since a quote left open would swallow the rows after it.
    line = 1
    try:
        reader = _reader(io.StringIO(text), separator, strict=True)
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        begins = text.split("\n", line)[line - 1][:60]
        raise InputError(
            f"{source}, line {line}: cannot split {begins!r} into cells ({error}). "
            "Is a quotation mark left open?"
        ) from None


def _workbook(data: bytes, source: str, tab: str | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > 5 * MOST_BYTES:
                raise InputError(f"{source} unpacks to over {5 * MOST_BYTES // 10**6} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tabs = {s.name: s.visible for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet}
        if tab is not None and tab not in tabs:
            raise InputError(f"{source} has no sheet {tab!r}, only {', '.join(map(repr, tabs))}")
        chosen = [tab] if tab else [n for n in tabs if tabs[n] == SheetVisibleEnum.Visible]
        return [_worksheet(book.get_sheet_by_name(name), source) for name in chosen]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} is not a workbook that can be read: {error}") from None


def _worksheet(sheet: Any, source: str) -> Sheet:
    source = f"{source}, sheet {sheet.name!r}"
    if sheet.height > MOST_ROWS + HEADER_WITHIN:
        raise _too_long(source)
    table = sheet.to_python(skip_empty_area=False)
    # A pallet is often written once, in a cell merged down its orders' rows.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in table[top + 1 : bottom + 1]:
            if column < len(row) and any(cell != "" for cell in row):
                row[column] = table[top][column]
    return Sheet(source, _filled(enumerate(table, 1), source), "row", sheet.name)
