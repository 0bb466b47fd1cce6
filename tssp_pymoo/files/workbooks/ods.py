"""OpenDocument's ods."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any, Literal
from xml.etree.ElementTree import Element, XMLPullParser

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
from tssp_pymoo.files.workbooks.package import Package, attributes, local, locked

_MOST_REPEATS = 256  # of one cell along its row
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:0Y)?(?:0M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_A_DATE = 4e7  # seconds. Longer is a date of which only the time is shown
_CHUNK = 1 << 16


def tabs(package: Package) -> list[Tab]:
    manifest = "META-INF/manifest.xml"
    if manifest in package and b"encryption-data" in package.open(manifest).read():
        raise locked()
    # All sheets are in one part. It is cut at each, so that a long one need not be parsed.
    content = package.open("content.xml").read()
    prefix = re.search(rb'xmlns:([\w.-]+)=["\'][^"\']*:xmlns:table:', content[:20_000])
    opening = b"<%s:table" % re.escape(prefix[1] if prefix else b"table") + rb"\s[^>]*>"
    starts = list(re.finditer(opening, content))
    head, hidden, found = content[: starts[0].start()] if starts else b"", set(), []
    counting = set[str | None]()  # the styles whose hours count up, as those of `[h]:mm` do
    for element in _events(head, b"", "end"):
        own = attributes(element)
        if own.get("truncate-on-overflow") == "false" or own.get("data-style-name", "") in counting:
            counting.add(own.get("name"))
        if local(element.tag) == "style" and any(
            attributes(e).get("display") == "false" for e in element
        ):
            hidden.add(own.get("name"))
    ends = [*(match.start() for match in starts), len(content)][1:]
    for match, end in zip(starts, ends, strict=True):
        own = attributes(list(_events(head, match[0], "start"))[-1])
        read = partial(_read, head, memoryview(content)[match.start() : end], counting)
        found.append(Tab(own.get("name", ""), own.get("style-name", "") not in hidden, read))
    return found


def _events(
    head: bytes, body: bytes | memoryview, event: Literal["start", "end"]
) -> Iterator[Element]:
    parser: XMLPullParser = XMLPullParser([event])
    parser.feed(head)
    for start in range(0, len(body) + 1, _CHUNK):
        parser.feed(bytes(body[start : start + _CHUNK]))
        yield from (element for _, element in parser.read_events())  # type: ignore[misc]


def _read(head: bytes, body: memoryview, counting: Collection[Any]) -> Iterator[Line | Merge]:
    number, styles = 1, list[str | None]()
    for row in _events(head, body, "end"):
        if local(row.tag) == "table":
            return
        if local(row.tag) == "table-column":
            own = attributes(row)
            repeats = min(int(own.get("number-columns-repeated", 1)), _MOST_REPEATS)
            styles += [own.get("default-cell-style-name")] * repeats
        if local(row.tag) != "table-row":
            continue
        cells, column, own = dict[int, str](), 0, attributes(row)
        for cell in row:
            settings = attributes(cell)
            repeats = int(settings.get("number-columns-repeated", 1))
            style = settings.get("style-name") or next(iter(styles[column : column + 1]), None)
            if local(cell.tag) == "table-cell" and (
                value := _value(cell, settings, style in counting)
            ):
                cells |= dict.fromkeys(range(column, column + min(repeats, _MOST_REPEATS)), value)
            if (spanned := int(settings.get("number-rows-spanned", 1))) > 1:
                yield Merge(column, number, number + spanned - 1)
            column += repeats
        repeats = int(own.get("number-rows-repeated", 1))
        for offset in range(repeats if any(map(str.strip, cells.values())) else 0):
            yield Line(number + offset, dict(cells), own.get("visibility", "visible") != "visible")
        number += repeats
        row.clear()
    raise EOFError("a sheet does not end")


def _value(cell: Element, settings: dict[str, str], counts_up: bool) -> str:
    text = "\n".join(_text(part) for part in cell if local(part.tag) == "p")
    kinds = [value for name, value in cell.items() if local(name) == "value-type"]
    if "error" in kinds or ("formula" in settings and re.match(r"#[A-Z/0]+[!?A]$|Err:", text)):
        return error_cell(text)
    if "formula" in settings and not kinds and not len(cell):
        return uncalculated()
    if "date-value" in settings:
        # A time of day that is stored as a date lies on the day from which dates are counted.
        return Dated(settings["date-value"].removeprefix("1899-12-30T"))
    if span := _DURATION.fullmatch(settings.get("time-value", "")):
        return _time(span, text, counts_up)
    if "value" not in settings:
        return text or settings.get("string-value", "")
    value = without_noise(float(settings["value"]))
    if any(map(str.isalpha, text)) and re.sub(r"\D", "", text).lstrip("0") == f"{value:.0f}".lstrip(
        "0"
    ):
        return Lettered(number_text(value), text)
    if re.fullmatch(r"\d+([-/]\d+)*", text) and float(re.sub(r"\D", "", text)) == value:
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
    if (tag := local(element.tag)) in ("annotation", "ruby-text"):
        return ""
    repeats = min(int(attributes(element).get("c", 1)), 100) if tag == "s" else 1
    own = _SPACES.get(tag, element.text or "") * repeats
    return own + "".join(_text(part) + (part.tail or "") for part in element)
