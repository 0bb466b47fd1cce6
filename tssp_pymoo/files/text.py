"""From a file to its text, whatever it was saved as."""

import logging
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, InputWarning

MOST_BYTES = 20_000_000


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

    A detected code page is a guess. It is warned of, unless `makes_sense` knows the text's words.
    """
    used = encoding or _detected_encoding(data)
    try:
        text = data.decode(used)
    except LookupError:
        raise InputError(f"there is no encoding called {used!r}") from None
    except UnicodeError as error:
        raise InputError(f"{name} is not {used} text: {error}") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file")
    text = re.sub(r"\r+\n|\r", "\n", text)
    if encoding or used in ("ascii", "utf-8", "utf-8-sig"):
        return text
    if used.startswith("utf") or (makes_sense and makes_sense(text)):
        logging.getLogger(__name__).info("%s is read as %s.", name, used)
    else:
        warnings.warn(
            f"{name} does not say how it is encoded. Read as {used}, it has "
            f"{_sample(text)!r}. If that is wrong, save it as UTF-8, or give an order list's "
            "--encoding.",
            InputWarning,
            stacklevel=2,
        )
    return text


def _detected_encoding(data: bytes) -> str:
    import chardet

    encoding = chardet.detect(
        data.removesuffix(b"\x1a"),  # DOS ends a text with it, and chardet takes it for binary
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        max_bytes=len(data) + 1,  # a list may be ASCII up to its last line
        compat_names=False,
    )["encoding"]
    # chardet names none for a short list with a control character, such as a bar code's separator.
    return encoding or "utf-8"


def _sample(text: str) -> str:
    """The first cell that is not ASCII, by which a reader can tell a wrong code page."""
    line = next((line for line in text.split("\n") if not line.isascii()), "")
    return next((cell for cell in re.split("[,;\t]", line) if not cell.isascii()), "")[:40]
