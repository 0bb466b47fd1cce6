"""The service's clock, and between its ISO times and a dispatcher's seconds."""

import threading
import time
from datetime import UTC, datetime, timedelta

from tssp_pymoo.live.state.timekeeping import EARLIEST
from tssp_pymoo.model.orders import LATEST

YEAR = 365 * 86_400
_JUMP = 5.0  # seconds by which the system's clock must differ, to be taken to have jumped
_FASTEST_DRIFT = 0.001  # seconds a second
_EPOCH = datetime.fromtimestamp(0, UTC)


class ServiceClock:
    """Unix time as the system had it at the start, and the time that has passed since.

    It follows the system's clock if that drifts, and not if that jumps.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.started_at = self._last = time.time()
        self._read_at = time.monotonic()
        self.jump = 0.0
        """The seconds by which the system's clock was ahead at the last look, if it has jumped."""

    def now(self) -> float:
        with self._lock:
            elapsed = (read_at := time.monotonic()) - self._read_at
            self._last, self._read_at = self._last + elapsed, read_at
            ahead, most = time.time() - self._last, _FASTEST_DRIFT * elapsed
            self.jump = ahead if abs(ahead) > _JUMP else 0.0
            if not self.jump:
                self._last += min(max(ahead, -most), most)
            return self._last


class Timeline:
    """An aisle's seconds, which count from `origin`.

    That is a Unix time of a year or so ago, so that past times can be stated too.
    """

    def __init__(self, origin: int) -> None:
        self.origin = origin

    def move_origin(self, now: float) -> int:
        """Bring the origin up to date if that is due. Gives the seconds by which it has moved."""
        seconds = 0 if YEAR / 2 < now - self.origin < 2 * YEAR else int(now) - YEAR - self.origin
        self.origin += seconds
        return seconds

    def seconds(self, moment: datetime) -> float:
        """The nearest time that a dispatcher can hold."""
        seconds = (moment - _EPOCH).total_seconds() - self.origin
        return min(max(round(seconds, 3), EARLIEST), LATEST)

    def moment(self, seconds: float) -> datetime:
        return _EPOCH + timedelta(seconds=self.origin, milliseconds=round(1000 * seconds))
