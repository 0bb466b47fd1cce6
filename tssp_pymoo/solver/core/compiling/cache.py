"""Where numba caches our compiled code, and under which name.

By itself numba looks at a function's own file only, so after an upgrade it would keep running the
old code of everything that the function calls. It also fails if its cache does.
"""

import functools
import hashlib
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

import numba
from numba.core import caching, event

_PACKAGE = Path(__file__).parents[3]
_LONGEST_SAVE = 10.0  # seconds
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


class Locator:
    """A cache locator for numba's setting `CACHE_LOCATOR_CLASSES`.

    It takes the first of numba's usual folders that has this function, or can be written.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        source = inspect.getfile(function)
        self._stem = f"{Path(source).stem}.{function.__qualname__}-"
        self._digest = f"{source_digest(Path(source))}-{numba.__version__}"
        usual = [caching.UserProvidedCacheLocator] * bool(numba.config.CACHE_DIR)
        usual += [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
        folders = [Path(kind(function, source).get_cache_path()) for kind in usual]
        self._folder = next(filter(self._is_of_use, folders), folders[0])
        self._lock: Any = None

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls.of(function)

    @classmethod
    @functools.cache
    def of(cls, function: Callable[..., Any]) -> Self:
        return cls(function)

    def _is_of_use(self, folder: Path) -> bool:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            return os.access(folder, os.W_OK) or any(folder.glob(f"{self._stem}{self._digest}*"))
        return False

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        """It is part of the files' names, so that no new index can lead to old code."""
        return self._digest

    def ensure_cache_path(self) -> None:
        """numba calls this as it begins to save. From then on, other processes must wait.

        It numbers a function's files by what its index has so far. Two processes that compile for
        different racks could take one number, and one's code would then be loaded for the other.
        """
        from filelock import FileLock  # which a run that only loads need not import

        self._lock = FileLock(self._folder / f"{self._stem}lock", timeout=_LONGEST_SAVE)
        self._lock.acquire()
        self._delete(lambda name: self._digest not in name)

    def guarded(self, dispatcher: Any) -> Callable[[Any], Any]:
        """The dispatcher's method `compile`, made to outlast a damaged cache and a full disk."""
        compile_or_load = dispatcher.compile

        def attempt(signature: Any) -> Any:
            try:
                return compile_or_load(signature)
            except Exception as error:
                if signature not in dispatcher.signatures:
                    raise
                _say_once("written", error)
                return compile_or_load(signature)
            finally:
                if self._lock:
                    self._lock.release()

        def compile(signature: Any) -> Any:
            misses = dispatcher.stats.cache_misses.total()
            try:
                return attempt(signature)
            except Exception as error:  # a damaged pickle can raise anything
                if dispatcher.stats.cache_misses.total() > misses:  # it has got past the loading
                    raise
                _say_once("read", error)
            with suppress(OSError):
                self._delete(lambda name: True)
                return attempt(signature)
            return _without_a_cache(dispatcher, signature)

        return compile

    def _delete(self, is_chosen: Callable[[str], bool]) -> None:
        for path in self._folder.glob(f"{self._stem}*.nb[ic]"):
            if is_chosen(path.name):
                path.unlink(missing_ok=True)


def _without_a_cache(dispatcher: Any, signature: Any) -> Any:
    """Compile for a dispatcher whose damaged cache cannot even be deleted."""
    twin = numba.jit(**dispatcher.targetoptions)(dispatcher.py_func)
    entry_point = twin.compile(signature)
    dispatcher.add_overload(twin.overloads[signature])
    return entry_point


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """numba's dispatcher for a function. The setting is put back, as it is not for other code."""
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
    dispatcher.compile = Locator.of(function).guarded(dispatcher)
    return dispatcher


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


class _Misses(event.Listener):
    """numba sends this event only when its cache has nothing."""

    def on_start(self, _: Any) -> None:
        note_a_miss()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Misses())
_said: list[str] = []


def _say_once(fault: str, cause: Exception) -> None:
    if not _said:
        _said.append(fault)
        remedy = " Set NUMBA_CACHE_DIR to a folder that can be written, or every run will compile."
        warnings.warn(
            f"The cache of compiled code cannot be {fault} ({cause!r}). Compiling without it."
            + (remedy if fault == "written" else ""),
            stacklevel=1,
        )
