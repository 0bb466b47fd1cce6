"""Workbooks, read cell by cell as their user sees them.

xlrd reads xls. The other three are streamed with the standard library, since no library's public
interface gives all that decides what a list means:

- openpyxl has merged cells and hidden rows only if it loads every sheet whole.
- odfdo loads the whole file, which takes four times the memory.
- calamine and the readers of xlsb lack number formats or hidden rows, or fail on a far cell.
"""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError

from tssp_pymoo.files.cells import Tab
from tssp_pymoo.files.workbooks import ods, xls, xlsb, xlsx
from tssp_pymoo.files.workbooks.package import Package
from tssp_pymoo.model.errors import InputError

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, struct.error, EOFError, RuntimeError)


def is_workbook(data: bytes) -> bool:
    """Whether these bytes are a workbook's.

    The content decides, since exports often have the wrong ending.
    """
    return data.startswith((_ZIP, _COMPOUND))


def tabs_of(data: bytes) -> list[Tab]:
    if data.startswith(_COMPOUND):
        return xls.tabs(data)
    package = Package(zipfile.ZipFile(io.BytesIO(data)))
    if "mimetype" in package or "content.xml" in package:
        return ods.tabs(package)
    return (xlsb if package.workbook.endswith(".bin") else xlsx).tabs(package)


@contextmanager
def explained(source: str) -> Iterator[None]:
    """Turn what goes wrong while a workbook is read into an `InputError` with its remedy."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (*_DAMAGE, LookupError, ValueError, OverflowError) as error:
        raise InputError(
            f"{source} is not a workbook that can be read: it is damaged, cut short or another "
            f"kind of file ({error}). Open it in a spreadsheet program and save it as xlsx or CSV."
        ) from None
