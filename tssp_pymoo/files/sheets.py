"""Text files, workbooks, records and data frames, all as rows of text."""

import csv
import io
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from tssp_pymoo.files import workbooks
from tssp_pymoo.files.cells import Lettered, Line, Merge, Tab, cell_text
from tssp_pymoo.files.lists.vocabulary import has_chinese_names
from tssp_pymoo.files.reading import FromRack
from tssp_pymoo.files.text import decode, read_bytes, refuse_larger
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.limits import MOST_COLUMNS, MOST_ROWS, MOST_TEXT_LINES
from tssp_pymoo.model.orders import Order

HEADER_WITHIN = 100  # rows that are not blank
_MOST_LINES = MOST_ROWS + HEADER_WITHIN  # with the header, and any title above it
_SEPARATORS = ",;\t|， "
_LARGEST_WORKBOOK = 200_000_000  # bytes, since its other sheets are not read
_LARGEST_TEXT = 100_000_000  # bytes, which leaves 1,000 for each row
_RULE = re.compile("[-=_+|:─━┼ ]{3,}")  # a line that a printed list draws between its rows
_MARKUP = re.compile(
    r"\s*(<(!doctype|\?xml|html|table|head|meta|body|style|div)|MIME-Version)", re.I
)


class Row(NamedTuple):
    number: int
    cells: list[str]
    hidden: bool = False

    def cell(self, position: int) -> str:
        """The cell at a position. A short row's missing cells are empty."""
        return self.cells[position] if position < len(self.cells) else ""

    def by_field(self, positions: Mapping[str, int]) -> dict[str, str]:
        """The cell of each field. Where a number is shown with letters, those belong to a name."""
        cells = {field: self.cell(position) for field, position in positions.items()}
        return cells | {
            f: c.shown for f, c in cells.items() if isinstance(c, Lettered) and c.names(f)
        }

    @property
    def first(self) -> str:
        """Its first cell that is not empty."""
        return next(filter(None, self.cells), "")


class Sheet(NamedTuple):
    source: str
    rows: list[Row]
    """The rows that are not blank."""
    unit: str = "line"
    tab: str | None = None
    spaced: bool = False
    """Whether spaces part the cells, so that an empty one leaves no trace."""
    own: bool = False
    """Whether it was made of `Order`s, so that every header means what it says."""
    whole: Callable[[], "Sheet"] | None = None
    """A function that reads all of the sheet, where `rows` are only enough to find its header."""


def read_sheets(
    path: FilePath, encoding: str | None, tab: str | None, score: Callable[[list[str]], int]
) -> list[Sheet]:
    """A file's sheets, of which a text file has one.

    `score` rates a row as a header, which is how the separator is found.
    """
    data = read_bytes(path, _LARGEST_WORKBOOK)
    if workbooks.is_workbook(data):
        return _workbook(data, str(path), tab)
    refuse_larger(path, data, _LARGEST_TEXT)
    if not isinstance(tab, FromRack | None):
        raise InputError(f"{path} is not a workbook, so it has no sheet {tab!r}")
    text = decode(data, str(path), encoding, has_chinese_names)
    if _MARKUP.match(text):
        raise InputError(
            f"{path} is a web page (HTML) or XML, whatever its name says. Open it in a "
            "spreadsheet program, and save it as xlsx or CSV."
        )
    return [_text_sheet(text, str(path), score)]


def sheet_of_records(records: Any) -> Sheet:
    """The sheet of a pandas or polars data frame, or of mappings or `Order`s."""
    table: Iterable[Iterable[Any]]
    own = False
    if hasattr(records, "itertuples"):
        frame = records.reset_index() if any(records.index.names) else records
        table = [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]
    elif hasattr(records, "iter_rows"):
        table = [records.columns, *records.iter_rows()]
    elif isinstance(records, Iterable) and not isinstance(records, Mapping | bytes):
        given = list(islice(records, _MOST_LINES + 1))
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
    """The rows that are not blank, as text."""
    cleaned = (Row(number, _texts(cells, source)) for number, cells in rows)
    filled = list(islice((row for row in cleaned if any(row.cells)), _MOST_LINES + 1))
    if len(filled) > _MOST_LINES:
        raise _too_long(source)
    return filled


def _texts(cells: Iterable[Any], source: str) -> list[str]:
    texts = list(map(cell_text, islice(rest := iter(cells), MOST_COLUMNS)))
    if any(map(cell_text, rest)):  # a spreadsheet may save thousands of empty ones
        raise InputError(f"{source} has more than the limit of {MOST_COLUMNS:,} columns")
    return texts


def _too_long(source: str) -> InputError:
    return InputError(f"{source} has more than the limit of {MOST_ROWS:,} rows")


def _text_sheet(text: str, source: str, score: Callable[[list[str]], int]) -> Sheet:
    if text.count("\n") > MOST_TEXT_LINES:
        raise InputError(f"{source} has more than the limit of {MOST_TEXT_LINES:,} lines")
    if stated := re.match(r'"?sep=(.)"?[,;\t ]*$', text, re.IGNORECASE | re.MULTILINE):
        separator, text = stated[1], text[stated.end() :]
    else:
        top = [line[:5000] for line in islice(filter(str.strip, io.StringIO(text)), HEADER_WITHIN)]

        def best_header(separator: str) -> tuple[int, int]:
            rows = [next(_reader([line], separator, strict=False)) for line in top]
            known = max((score([cell_text(cell) for cell in row]) for row in rows), default=0)
            if known or separator == " ":
                return known, 0
            # Where no header is known, the separator is the one that the most lines have.
            return 0, sum(len(row) > 1 for row in rows)

        separator = max(_SEPARATORS, key=best_header)
    if separator != " ":
        # Padding after a closing quote is the one liberty that a strict reader must be spared.
        text = re.sub(f'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    rows = _filled(_numbered(text, separator, source), source)
    rows = [row for row in rows if not all(map(_RULE.fullmatch, filter(None, row.cells)))]
    return Sheet(source, rows, spaced=separator == " ")


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _numbered(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, since a quote left open would swallow the rows after it.
    line = 1
    try:
        reader = _reader(io.StringIO(text), separator, strict=True)
        for cells in reader:
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        begins = text.split("\n", line)[line - 1][:60]
        raise InputError(
            f"{source}, line {line}: cannot split {begins!r} into cells ({error}). "
            "Is a quotation mark left open?"
        ) from None


def _workbook(data: bytes, source: str, name: str | None) -> list[Sheet]:
    with workbooks.explained(source):
        tabs = workbooks.tabs_of(data)
    if name is not None and name not in (names := [tab.name for tab in tabs]):
        raise InputError(f"{source} has no sheet {name!r}, only {', '.join(map(repr, names))}")
    chosen = (tab for tab in tabs if (tab.visible if name is None else tab.name == name))
    return [_worksheet(tab, f"{source}, sheet {tab.name!r}", HEADER_WITHIN) for tab in chosen]


def _worksheet(tab: Tab, source: str, most: int) -> Sheet:
    lines, merges = list[Line](), list[Merge]()
    with workbooks.explained(source):
        for item in tab.read():
            if isinstance(item, Merge):
                merges.append(item)
            elif cells := {at: text for at, c in item.cells.items() if (text := cell_text(c))}:
                lines.append(item._replace(cells=cells))
                if len(lines) > most:
                    break
    if len(lines) > _MOST_LINES:
        raise _too_long(source)
    # A pallet is often written once, in a cell merged down its orders' rows.
    numbers = [line.number for line in lines]
    for column, top, bottom in merges:
        merged = lines[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if merged and merged[0].number == top and column in merged[0].cells:
            for line in merged:
                line.cells[column] = merged[0].cells[column]
    # A column with nothing near the top has no header. One last cell stands for all of those.
    columns = sorted({column for line in lines[:HEADER_WITHIN] for column in line.cells})
    position = {column: index for index, column in enumerate(columns)}
    rows = []
    for number, cells, hidden in lines:
        placed = {position.get(column, len(columns)): cell for column, cell in cells.items()}
        rows.append(Row(number, [placed.get(at, "") for at in range(max(placed) + 1)], hidden))
    whole = partial(_worksheet, tab, source, _MOST_LINES) if len(lines) > most else None
    return Sheet(source, rows, "row", tab.name, whole=whole)
