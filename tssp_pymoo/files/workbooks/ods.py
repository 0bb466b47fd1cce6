"""OpenDocument's ods, by odfdo."""

import re
from collections.abc import Collection, Iterator
from functools import partial

from odfdo import Container, Document, Element

from tssp_pymoo.files.cells import (
    Dated,
    Lettered,
    Line,
    Merge,
    Number,
    Tab,
    error_cell,
    number_text,
    uncalculated,
)
from tssp_pymoo.files.workbooks.number_formats import hours, shown, without_noise
from tssp_pymoo.files.workbooks.package import Package, locked

_MOST_REPEATS = 256  # of one cell along its row
_MOST_COLUMNS = 16_384
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:0Y)?(?:0M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_A_DATE = 4e7  # seconds. Longer is a date of which only the time is shown
# The styles whose hours count up, as those of `[h]:mm` do.
_COUNTING_STYLES = (
    "*[@style:data-style-name = ../*[@number:truncate-on-overflow='false']/@style:name]"
)
_HIDING_STYLES = "*[*/@table:display='false']"


def tabs(package: Package) -> list[Tab]:
    manifest = "META-INF/manifest.xml"
    if manifest in package and b"encryption-data" in package.read(manifest):
        raise locked()
    # Given the file, odfdo would unpack all of its parts.
    container = Container()
    container.set_part("content.xml", package.read("content.xml"))
    content = Document(container).content
    counting, hiding = (
        {*content.xpath(f"/*/office:automatic-styles/{styles}/@style:name")}
        for styles in (_COUNTING_STYLES, _HIDING_STYLES)
    )
    return [
        Tab(table.name or "", table.style not in hiding, partial(_read, table, counting))
        for table in content.body.tables
    ]


def _read(table: Element, counting: Collection[object]) -> Iterator[Line | Merge]:
    # odfdo's own `rows` and `cells` spell out every repeat, of which a sheet may have billions.
    styles = []
    for element in table.get_elements("descendant::table:table-column")[:_MOST_COLUMNS]:
        repeats = min(_count(element, "table:number-columns-repeated"), _MOST_REPEATS)
        styles += [element.get_attribute_string("table:default-cell-style-name")] * repeats
    number, column_styles = 1, dict(enumerate(styles))
    for row in table.get_elements("descendant::table:table-row"):
        cells, column = dict[int, str](), 0
        for cell in row.children:
            repeats = _count(cell, "table:number-columns-repeated")
            style = cell.get_attribute_string("table:style-name") or column_styles.get(column)
            if cell.tag == "table:table-cell" and (value := _value(cell, style in counting)):
                cells |= dict.fromkeys(range(column, column + min(repeats, _MOST_REPEATS)), value)
            if (spanned := _count(cell, "table:number-rows-spanned")) > 1:
                yield Merge(column, number, number + spanned - 1)
            column += repeats
        repeats = _count(row, "table:number-rows-repeated")
        hidden = row.get_attribute_string("table:visibility") not in (None, "visible")
        for offset in range(repeats if any(map(str.strip, cells.values())) else 0):
            yield Line(number + offset, dict(cells), hidden)
        number += repeats


def _count(element: Element, attribute: str) -> int:
    return int(element.get_attribute_string(attribute) or 1)


def _value(cell: Element, counts_up: bool) -> str:
    attribute = cell.get_attribute_string
    text = "\n".join(_text(part) for part in cell.children if part.tag == "text:p")
    is_formula = attribute("table:formula") is not None
    if attribute("calcext:value-type") == "error" or (
        is_formula and re.match(r"#[A-Z/0]+[!?A]$|Err:", text)
    ):
        return error_cell(text)
    if is_formula and not attribute("office:value-type") and not cell.children:
        return uncalculated()
    if date := attribute("office:date-value"):
        # A time of day that is stored as a date lies on the day from which dates are counted.
        return Dated(date.removeprefix("1899-12-30T"))
    if span := _DURATION.fullmatch(attribute("office:time-value") or ""):
        return _time(span, text, counts_up)
    if (number := attribute("office:value")) is not None:
        return _number(without_noise(float(number)), text)
    return text or attribute("office:string-value") or ""


def _number(value: float, text: str) -> str:
    """The cell of a number that is shown as this text."""
    digits = re.sub(r"\D", "", text)
    if any(map(str.isalpha, text)) and digits.lstrip("0") == f"{value:.0f}".lstrip("0"):
        return Lettered(number_text(value), text)
    if re.fullmatch(r"\d+([-/]\d+)*", text) and float(digits) == value:
        return text
    # Only a format puts a 0 at the end. Without one, a 0 may have been dropped.
    padded = re.fullmatch(r"\d+[.,]\d*0", text) and float(text.replace(",", ".")) == value
    return Number(number_text(value), text.replace(",", ".") if padded else None)


def _time(span: re.Match[str], text: str, counts_up: bool) -> str:
    """The cell of a time value.

    What it shows says whether it is a time of day or counts minutes.
    """
    parts = zip(span.groups()[1:], (86_400, 3600, 60, 1), strict=True)
    seconds = sum(float(count or 0) * unit for count, unit in parts) * (-1 if span[1] else 1)
    numbers = [int(part) for part in re.findall(r"\d+", text)[:2]]
    if seconds > 0 and numbers in ([*divmod(int(seconds), 60)], [int(seconds)]):
        return shown(seconds / 86_400, "[m]", False)
    counts_up = (counts_up or seconds >= 86_400) and 0 <= seconds < _A_DATE
    return hours(seconds) if counts_up else shown(seconds / 86_400, "h", False)


def _text(element: Element) -> str:
    """What an element shows. odfdo's `inner_text` would add the address of a link."""
    if element.tag in ("office:annotation", "text:ruby-text"):
        return ""
    if element.tag in _SPACES:
        return _SPACES[element.tag] * min(_count(element, "text:c"), 100)
    return element.text + "".join(_text(part) + (part.tail or "") for part in element.children)
