"""OpenDocument's ods."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Literal
from xml.etree.ElementTree import Element, XMLPullParser

from tssp_pymoo.files.cells import Dated, Number, error_cell, number_text, uncalculated
from tssp_pymoo.files.workbooks.numbers import shown
from tssp_pymoo.files.workbooks.package import Package, attributes, local
from tssp_pymoo.files.workbooks.tabs import Line, Merge, Tab, locked

_MOST_REPEATS = 256  # of one cell along its row
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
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
    for element in _events(head, b"", "end"):
        if local(element.tag) == "style" and any(
            attributes(e).get("display") == "false" for e in element
        ):
            hidden.add(attributes(element).get("name"))
    ends = [*(match.start() for match in starts), len(content)][1:]
    for match, end in zip(starts, ends, strict=True):
        own = attributes(list(_events(head, match[0], "start"))[-1])
        read = partial(_read, head, memoryview(content)[match.start() : end])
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


def _read(head: bytes, body: memoryview) -> Iterator[Line | Merge]:
    number = 1
    for row in _events(head, body, "end"):
        if local(row.tag) == "table":
            return
        if local(row.tag) != "table-row":
            continue
        cells, column, own = dict[int, str](), 0, attributes(row)
        for cell in row:
            settings = attributes(cell)
            repeats = int(settings.get("number-columns-repeated", 1))
            if local(cell.tag) == "table-cell" and (value := _value(cell, settings)):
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


def _value(cell: Element, settings: dict[str, str]) -> str:
    text = "\n".join(_text(part) for part in cell if local(part.tag) == "p")
    kinds = [value for name, value in cell.items() if local(name) == "value-type"]
    if "error" in kinds or ("formula" in settings and re.match(r"#[A-Z/0]+[!?A]$|Err:", text)):
        return error_cell(text)
    if "formula" in settings and not kinds and not len(cell):
        return uncalculated()
    if "date-value" in settings:
        return Dated(settings["date-value"])
    if span := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", settings.get("time-value", "")):
        hours, minutes, seconds = map(float, span.groups())
        return shown((hours + minutes / 60 + seconds / 3600) / 24, "[h]", False)
    if "value" not in settings:
        return text or settings.get("string-value", "")
    value = float(settings["value"])
    if re.fullmatch(r"\d+([-/]\d+)*", text) and float(re.sub(r"\D", "", text)) == value:
        return text
    # Only a format puts a 0 at the end. Without one, a 0 may have been dropped.
    padded = re.fullmatch(r"\d+[.,]\d*0", text) and float(text.replace(",", ".")) == value
    return Number(number_text(value), text.replace(",", ".") if padded else None)


def _text(element: Element) -> str:
    own = _SPACES.get(local(element.tag), element.text or "")
    return own + "".join(_text(part) + (part.tail or "") for part in element)
