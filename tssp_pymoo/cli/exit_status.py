"""How a command ends: its exit status, and streams whose reader may be gone."""

import errno
import functools
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from typer import Exit

from tssp_pymoo.cli.printing import say
from tssp_pymoo.model.errors import InputError, InvalidSchedule

FAILED = 1  # a schedule fails its check, or a study's run fails
BAD_INPUT = 2  # or an output that cannot be written
BUG = 70
INTERRUPTED = 130


def with_status(command: Callable[..., None]) -> Callable[..., None]:
    """Left to themselves, Python and typer end with status 1 for nearly everything."""

    @functools.wraps(command)
    def ended(**options: Any) -> None:
        try:
            command(**options)
        except Exit:
            raise
        except InputError as error:
            say(f"Error: {error}")
            raise Exit(BAD_INPUT) from None
        except InvalidSchedule as error:
            say(str(error))
            raise Exit(FAILED) from None
        except KeyboardInterrupt:
            say("Interrupted.")
            raise Exit(INTERRUPTED) from None
        except Exception:
            say(f"{traceback.format_exc()}This is a fault in tssp-pymoo, or in code that it ran.")
            raise Exit(BUG) from None

    return ended


class _Steady:
    """A stream that drops what it can no longer write, so that the command's files still are."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.fault: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., Any], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.fault = self.fault or error
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def steady_streams() -> Iterator[None]:
    streams, status = (sys.stdout, sys.stderr), 0
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack an id's letters
    with open(os.devnull, "w") as nowhere:
        sys.stdout, sys.stderr = out, err = [_Steady(stream or nowhere) for stream in streams]
        try:
            yield
        except SystemExit as end:
            status = int(end.code or 0)
        finally:
            out.flush()
            # A reader that has left wants no more. Windows reports that as EINVAL.
            if out.fault and out.fault.errno not in (errno.EPIPE, errno.EINVAL):
                say(f"Error: cannot write to standard output: {out.fault.strerror}")
                status = status or BAD_INPUT
            err.flush()
            sys.stdout, sys.stderr = streams
    sys.exit(status)


def leave(status: Any) -> None:
    """End the process. Python's shutdown could crash work that was left in the background."""
    if any(thread.name == "tssp" for thread in threading.enumerate()):
        os._exit(status)
    sys.exit(status)
