"""Writing a file so that a failure leaves what was there."""

import os
import shutil
import uuid
import zlib
from contextlib import suppress
from os import PathLike
from pathlib import Path

from tssp_pymoo.model.errors import InputError

FilePath = str | PathLike[str]


def refuse_unwritable(path: FilePath) -> None:
    """Raise `InputError` if a file could not be written, before a long search is spent on it."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: it is read-only, or not a regular file")
        if target.exists() and _is_locked(target):
            raise InputError(f"cannot write {path}: it is open in another program. Close it there")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
        # Not by `tempfile`, which on Windows tries a denied folder 2³¹ times.
        (probe := _draft(target)).open("xb").close()
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write beside the target, then put the new file in its place."""
    refuse_unwritable(path)
    target = Path(os.path.realpath(path))
    # In JSON, the escape of a lone surrogate reads back as it was.
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        while not _replaced(target, data):
            pass
    except OSError as error:
        raise cannot_write(path, error) from None
    with suppress(OSError):
        for draft in target.parent.glob(_draft(target, "*").name):  # those of killed writers
            draft.unlink(missing_ok=True)
    sync_folder(target.parent)


def _replaced(target: Path, data: bytes) -> bool:
    """Write a draft, and put it in the target's place.

    Gives False if another writer of the target has ended first, and cleared this draft away.
    """
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        try:
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        except FileNotFoundError:
            return False
        return True
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make a folder's new names outlast a power cut. Windows and some file systems cannot."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _is_locked(target: Path) -> bool:
    """Whether another program keeps a file from being written, as Excel does on Windows."""
    try:
        target.open("r+b").close()
    except PermissionError:
        return True
    return False


def _draft(target: Path, writer: str = "") -> Path:
    """The path of a target's draft.

    Its name is short, since the target's may be as long as any can.
    """
    owner = zlib.crc32(os.fsencode(target.name))
    return target.with_name(f".tssp-{owner:08x}-{writer or uuid.uuid4().hex}.tmp")


def cannot_write(path: FilePath, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror or error}")
