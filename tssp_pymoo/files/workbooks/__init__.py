"""Workbooks, read cell by cell as their user sees them."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from tssp_pymoo.files.cells import Tab
from tssp_pymoo.files.workbooks import xlsb
from tssp_pymoo.files.workbooks.package import Package
from tssp_pymoo.model.errors import InputError

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether these bytes are a workbook's.

    The content decides, since exports often have the wrong ending.
    """
    return data.startswith((_ZIP, _COMPOUND))


def tabs_of(data: bytes) -> list[Tab]:
    # Each reader imports its library, which only a file of its kind should wait for.
    if data.startswith(_COMPOUND):
        from tssp_pymoo.files.workbooks import xls

        return xls.tabs(data)
    package = Package(zipfile.ZipFile(io.BytesIO(data)))
    if "mimetype" in package or "content.xml" in package:
        try:
            from tssp_pymoo.files.workbooks import ods
        except ImportError:
            raise InputError(
                'an ods file needs odfdo, which the extra `ods` brings: pip install ".[ods]". '
                "Or save it as xlsx or CSV"
            ) from None
        return ods.tabs(package)
    if package.workbook.endswith(".bin"):
        return xlsb.tabs(package)
    from tssp_pymoo.files.workbooks import xlsx

    return xlsx.tabs(package)


@contextmanager
def explained(source: str) -> Iterator[None]:
    """Turn what goes wrong while a workbook is read into an `InputError` with its remedy."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ImportError:  # a broken installation is not the file's fault
        raise
    except Exception as error:  # on a damaged file, the libraries raise errors of any kind
        raise InputError(
            f"{source} is not a workbook that can be read: it is damaged, cut short or another "
            f"kind of file ({error}). Open it in a spreadsheet program and save it as xlsx or CSV."
        ) from None
