"""The service's log, with one line for each event and each refusal."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

log = logging.getLogger("tssp")


class _OneLine(logging.Formatter):
    """Users' text is escaped, so that it can neither break a line nor forge one."""

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in record.getMessage())
        return f"{time.replace('+00:00', 'Z')} {record.levelname} {text}"


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
