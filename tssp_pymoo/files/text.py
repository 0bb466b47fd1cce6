"""From a file to its text, whatever it was saved as."""

import codecs
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, InputWarning

MOST_BYTES = 20_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference among equally good guesses.
_CODE_PAGES = ["cp1252", "gb18030", "cp1250", "cp1251", "cp950", "cp932", "cp949", "cp1253"]
_CODE_PAGES += ["cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman"]


def read_bytes(path: FilePath, most: int = MOST_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    refuse_larger(path, data, most)
    return data


def refuse_larger(path: FilePath, data: bytes, most: int) -> None:
    if len(data) > most:
        raise InputError(f"{path} is larger than the limit of {most // 10**6} MB")


def decode(
    data: bytes,
    name: str,
    encoding: str | None = None,
    makes_sense: Callable[[str], bool] | None = None,
) -> str:
    """The text of these bytes, with `\\n` line ends.

    `makes_sense` can tell the right code page by its words. Any other guess is warned of.
    """
    encoding = encoding or _marked_encoding(data) or _code_page(data, name, makes_sense)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no encoding called {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"{name} is not {encoding} text: {error}") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text)


def _marked_encoding(data: bytes) -> str | None:
    """The encoding, if the bytes show it beyond doubt."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:4000:2].count(0) for start in (0, 1))
    if abs(even - odd) > len(data[:4000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.startswith(codecs.BOM_UTF8) or b"\x00" in data or _decoded(data, "utf-8") is not None:
        return "utf-8"
    return None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _code_page(data: bytes, name: str, makes_sense: Callable[[str], bool] | None) -> str:
    """The likeliest code page. A mere guess is warned of."""
    for encoding in ("gb18030", "cp950"):
        if makes_sense and (text := _decoded(data, encoding)) and makes_sense(text):
            return encoding
    from charset_normalizer import from_bytes

    # Only the cells that are not ASCII tell code pages apart.
    telling = re.findall(rb"(?<![^,;\t\r\n])[^,;\t\r\n\x80-\xff]*+[\x80-\xff][^,;\t\r\n]*", data)
    guesses = from_bytes(b" ".join(telling[:500]), cp_isolation=_CODE_PAGES, threshold=0.5)
    chaos = {page: guess.chaos for guess in guesses for page in guess.could_be_from_charset}
    pages = [page for page in _CODE_PAGES if _decoded(data, page) is not None]
    encoding = min(pages, key=lambda page: round(chaos.get(page, 1.0), 1))
    warnings.warn(
        f"{name} does not say how it is encoded. Read as {encoding}, it has "
        f"{telling[0].decode(encoding, 'replace')[:40]!r}. If that is wrong, save it as "
        "UTF-8, or give an order list's --encoding.",
        InputWarning,
        stacklevel=2,
    )
    return encoding
