"""numba's disk cache, keyed on all the source that a function is compiled from.

numba looks at a function's own file only, so after an upgrade it would keep running the old code
of everything that the function calls.
"""

import contextlib
import functools
import hashlib
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache

_PACKAGE = Path(__file__).parents[1]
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
    """Of a module and all that it imports from this package, directly or not."""
    found, fresh = set(), [path]
    while fresh:
        if (module := fresh.pop()) not in found:
            found.add(module)
            fresh += _source(module)[1]
    return hashlib.sha256(b"".join(_source(m)[0] for m in sorted(found))).hexdigest()[:12]


class _Naming(CompileResultCacheImpl):
    def __init__(self, function: Any) -> None:
        self.stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}-"
        self.digest = source_digest(Path(function.__code__.co_filename))
        super().__init__(function)

    @property
    def filename_base(self) -> str:
        return f"{self.stem}{self.digest}-{super().filename_base.removeprefix(self.stem)}"


class _Cache(FunctionCache):
    _impl_class = _Naming

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # a damaged pickle can raise anything
            _say_once("read", error)
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
            for path in Path(self.cache_path).glob(f"{self._impl.stem}*.nb[ic]"):
                if self._impl.digest not in path.name:
                    path.unlink(missing_ok=True)
        except Exception as error:
            _say_once("written", error)


class _NoCache(NullCache):
    def __init__(self, cause: Exception) -> None:
        self._cause = cause

    def load_overload(self, signature: Any, context: Any) -> None:
        _say_once("written", self._cause)


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except (RuntimeError, OSError) as error:  # no folder can be written, or there is no source
        return _NoCache(error)


_said: list[str] = []


def _say_once(fault: str, cause: Exception) -> None:
    if not _said:
        _said.append(fault)
        reason = "no folder is writable" if "no locator" in str(cause) else repr(cause)
        remedy = " Set NUMBA_CACHE_DIR to a folder that can be written, or every run will compile."
        warnings.warn(
            f"The cache of compiled code cannot be {fault} ({reason}). Compiling without it."
            + remedy * (fault == "written"),
            stacklevel=1,
        )
