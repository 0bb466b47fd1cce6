"""What the disk cache of compiled code is keyed on: all the source that a function is made from.

numba looks at a function's own file only, so after an upgrade it would keep running the old code
of everything that the function calls.
"""

import functools
import hashlib
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from tssp_pymoo\.([\w.]+) import (\(.*?\)|[^\n]*)", re.M | re.S)


@functools.cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """A module's text, and the modules of this package that it imports."""
    text, imported = path.read_bytes(), list[Path]()
    for module, names in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.decode().split("."))
        files = [stem / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
        imported += filter(Path.is_file, files) if stem.is_dir() else [stem.with_suffix(".py")]
    return text, imported


@functools.cache
def source_digest(path: Path) -> str:
    """A digest of a module and all that it imports from this package, directly or not."""
    found, fresh = set(), [path]
    while fresh:
        if (module := fresh.pop()) not in found:
            found.add(module)
            fresh += _source(module)[1]
    return hashlib.sha256(b"".join(_source(m)[0] for m in sorted(found))).hexdigest()[:12]


_may_compile = ContextVar("may_compile", default=True)


class NotCached(Exception):
    """The cache lacks a function, and it may not be compiled."""


@contextmanager
def from_the_cache_only() -> Iterator[None]:
    """Let this thread raise `NotCached` where it would compile."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def note_a_miss() -> None:
    if not _may_compile.get():
        raise NotCached


_said: list[str] = []


def say_once(fault: str, cause: Exception) -> None:
    if not _said:
        _said.append(fault)
        reason = "no folder is writable" if "no locator" in str(cause) else repr(cause)
        remedy = " Set NUMBA_CACHE_DIR to a folder that can be written, or every run will compile."
        warnings.warn(
            f"The cache of compiled code cannot be {fault} ({reason}). Compiling without it."
            + (remedy if fault == "written" else ""),
            stacklevel=1,
        )
