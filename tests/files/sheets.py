"""Small workbooks of every kind, from rows of values."""

import struct
import zipfile
from datetime import datetime
from typing import NamedTuple

import xlsxwriter
import xlwt

ERROR, FORMULA = object(), object()


class Shown(NamedTuple):
    value: float
    format: str
    text: str


DATE = Shown(37633, "yyyy-mm-dd", "2003-01-12")


def cells(rows):
    """`rows` is a list of lists, or maps (row, column) from 0 to a value."""
    if isinstance(rows, dict):
        return sorted(rows.items())
    return [((r, c), v) for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None]


def xlsx(path, rows, hidden=(), merged=(), other=()):
    with xlsxwriter.Workbook(path) as book:
        for name, content in (("Notes", other), ("Orders", rows)):
            sheet = book.add_worksheet(name)
            for top, bottom, column in merged if content is rows else ():
                sheet.merge_range(top, column, bottom, column, None)
            for at, value in cells(content):
                if value is ERROR or value is FORMULA:
                    sheet.write_formula(*at, "=Z1", None, "#REF!" if value is ERROR else 0)
                elif isinstance(value, Shown):
                    sheet.write(*at, value.value, book.add_format({"num_format": value.format}))
                else:
                    sheet.write(*at, value)
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})


def xls(path, rows, hidden=(), merged=(), other=()):
    book = xlwt.Workbook()
    for name, content in (("Notes", other), ("Orders", rows)):
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for top, bottom, column in merged if content is rows else ():
            sheet.merge(top, bottom, column, column)
        for (row, column), value in cells(content):
            if value is ERROR:
                sheet.row(row).set_cell_error(column, "#REF!")
            elif isinstance(value, Shown):
                sheet.write(row, column, value.value, xlwt.easyxf(num_format_str=value.format))
            else:
                sheet.write(row, column, value)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(path)


def ods(path, rows, hidden=(), merged=(), other=()):
    spans = {(top, column): bottom - top + 1 for top, bottom, column in merged}

    def cell(at, value):
        text = f' t:number-rows-spanned="{spans.get(at, 1)}"'
        if value is ERROR or value is FORMULA:
            text += ' t:formula="of:=[.Z1]">' + "<x:p>#REF!</x:p>" * (value is ERROR)
        elif value == DATE:
            text += f' o:value-type="date" o:date-value="{datetime(2003, 1, 12):%F}">'
        elif isinstance(value, Shown) and ":" in value.format:
            seconds = f"PT{round(value.value * 86_400)}S"
            text += ' t:style-name="hours"' * ("[" in value.format)
            text += f' o:value-type="time" o:time-value="{seconds}"><x:p>{value.text}</x:p>'
        elif isinstance(value, str):
            text += f' o:value-type="string"><x:p>{value}</x:p>'
        else:
            number, shown = (
                (value.value, value.text) if isinstance(value, Shown) else (value, value)
            )
            text += f' o:value-type="float" o:value="{number}"><x:p>{shown}</x:p>'
        return f"<t:table-cell{text}</t:table-cell>"

    def table(name, content):
        parts, row, column = [f'<t:table t:name="{name}"><t:table-row>'], 0, 0
        for (r, c), value in cells(content):
            if r > row:
                blank = f'<t:table-row t:number-rows-repeated="{r - row - 1}"/>' * (r > row + 1)
                shows = "filter" if r in hidden else "visible"
                parts.append(f'</t:table-row>{blank}<t:table-row t:visibility="{shows}">')
                row, column = r, 0
            parts.append(f'<t:table-cell t:number-columns-repeated="{c - column}"/>' * (c > column))
            parts.append(cell((r, c), value))
            column = c + 1
        return "".join(parts) + "</t:table-row></t:table>"

    names = {"o": "office", "t": "table", "x": "text", "s": "style", "n": "datastyle"}
    spaces = " ".join(
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in names.items()
    )
    body = '<o:automatic-styles><n:time-style s:name="N" n:truncate-on-overflow="false"/>'
    body += '<s:style s:name="hours" s:data-style-name="N"/></o:automatic-styles>'
    body += f"<o:body><o:spreadsheet>{table('Notes', other)}{table('Orders', rows)}"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr(
            "content.xml",
            f"<o:document-content {spaces}>{body}</o:spreadsheet></o:body></o:document-content>",
        )


def xlsb(path, rows, hidden=(), merged=(), other=()):
    def record(kind, data=b""):
        numbers = (bytes([n] if n < 128 else [n & 127 | 128, n >> 7]) for n in (kind, len(data)))
        return b"".join(numbers) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    formats = ["General"]

    def sheet(content):
        records, last = [record(145)], None
        for (row, column), value in cells(content):
            if row != last:
                records.append(
                    record(0, struct.pack("<IIHBB5x", row, 0, 300, 0, 16 * (row in hidden)))
                )
                last = row
            formats.extend([value.format] if isinstance(value, Shown) else [])
            head = struct.pack("<II", column, (len(formats) - 1) * isinstance(value, Shown))
            value = value.value if isinstance(value, Shown) else value
            if value is ERROR:
                records.append(record(3, head + b"\x17"))
            elif isinstance(value, str):
                records.append(record(6, head + wide(value)))
            elif isinstance(value, int):
                records.append(record(2, head + struct.pack("<i", value << 2 | 2)))
            else:
                records.append(record(5, head + struct.pack("<d", value)))
        ranges = [record(176, struct.pack("<4I", a, b, c, c)) for a, b, c in merged]
        return b"".join([*records, record(146), *ranges])

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        book, relations = b"", ""
        for name, content in (("Notes", other), ("Orders", rows)):
            file.writestr(f"xl/worksheets/{name}.bin", sheet(content))
            book += record(156, bytes(8) + wide(name) + wide(name))
            relations += (
                f'<Relationship Id="{name}" Type="r/worksheet" Target="worksheets/{name}.bin"/>'
            )
        file.writestr("xl/workbook.bin", book)
        file.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{relations}</Relationships>")
        own = [record(44, struct.pack("<H", 200 + n) + wide(f)) for n, f in enumerate(formats)]
        styles = [record(47, struct.pack("<HH12x", 0, 200 + n)) for n in range(len(formats))]
        file.writestr("xl/styles.bin", b"".join([*own, record(617), *styles]))


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods, "xlsb": xlsb}
