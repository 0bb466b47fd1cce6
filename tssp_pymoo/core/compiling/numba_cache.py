"""numba's disk cache with our key. This is where we depend on its private classes."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.runtime import rtsys

from tssp_pymoo.core.compiling.cache import note_a_miss, say_once, source_digest

_STALE = 3.0  # seconds, after which a lock is taken for that of a process that was killed


class _Naming(CompileResultCacheImpl):
    def __init__(self, function: Any) -> None:
        self.stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}-"
        self.digest = source_digest(Path(function.__code__.co_filename))
        super().__init__(function)

    @property
    def filename_base(self) -> str:
        return f"{self.stem}{self.digest}-{super().filename_base.removeprefix(self.stem)}"


@contextlib.contextmanager
def _alone(lock: Path) -> Iterator[None]:
    """Keep other processes from saving this function meanwhile.

    numba numbers a function's files by what its index has so far. Two processes that compile for
    different racks could take one number, and one's code would then be loaded for the other.
    """
    deadline = time.monotonic() + _STALE
    while time.monotonic() < deadline:
        try:
            lock.touch(exist_ok=False)
            break
        except FileExistsError:
            time.sleep(0.01)
    try:
        yield
    finally:
        lock.unlink(missing_ok=True)


class _Cache(FunctionCache):
    _impl_class = _Naming

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._loaded(signature, context)) is None:
            note_a_miss()
        return found

    def _loaded(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first import all that it needs to compile, which takes half a second.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception as error:  # a damaged pickle can raise anything
            say_once("read", error)
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._impl.locator.ensure_cache_path()
            with _alone(Path(self.cache_path, f"{self._impl.stem}lock")):
                super().save_overload(signature, compiled)
            for path in Path(self.cache_path).glob(f"{self._impl.stem}*.nb[ic]"):
                if self._impl.digest not in path.name:
                    path.unlink(missing_ok=True)
        except Exception as error:
            say_once("written", error)


class _NoCache(NullCache):
    def __init__(self, cause: Exception) -> None:
        self._cause = cause

    def load_overload(self, signature: Any, context: Any) -> None:
        note_a_miss()
        say_once("written", self._cause)


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except (RuntimeError, OSError) as error:  # no folder can be written, or there is no source
        return _NoCache(error)
