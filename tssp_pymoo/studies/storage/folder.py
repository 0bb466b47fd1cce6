"""A study folder is written by one process at a time, and holds nobody else's files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.studies.reporting.output import OUTPUTS
from tssp_pymoo.studies.storage.manifest import MANIFEST, Manifest


@contextmanager
def own(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / MANIFEST).exists():
            Manifest.read(folder)  # refuses a newer format before anything is overwritten
        elif taken := [name for name in OUTPUTS if (folder / name).exists()]:
            raise InputError(
                f"{folder} holds no study to continue, and its {taken[0]} would be overwritten. "
                "Use another folder."
            )
        lock.acquire()
    except Timeout:
        raise InputError(f"another study is running in {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
