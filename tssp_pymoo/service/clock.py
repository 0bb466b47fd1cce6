"""The service's clock, and between its ISO times and a dispatcher's seconds."""

import time
from datetime import UTC, datetime, timedelta

from tssp_pymoo.live.state.timekeeping import EARLIEST
from tssp_pymoo.model.orders import LATEST

YEAR = 365 * 86_400
_EPOCH = datetime.fromtimestamp(0, UTC)


class ServiceClock:
    """The system's time in seconds since `origin`, except that it never goes back.

    The origin, a Unix time, lies one to two years back, so that past times can be stated too.
    """

    def __init__(self, origin: int | None = None, last: float = 0.0) -> None:
        self.origin = int(time.time()) - YEAR if origin is None else origin
        self._last, self._read_at = last, time.monotonic()

    def now(self) -> float:
        # Half speed lets a system clock that was set back catch up, and stops no crane.
        elapsed = (read_at := time.monotonic()) - self._read_at
        self._last = max(time.time() - self.origin, self._last + elapsed / 2)
        self._read_at = read_at
        return round(self._last, 3)

    def moved_origin(self) -> int:
        """Bring the origin up to date if that is due. Gives the seconds by which it has moved."""
        seconds = int(self._last) - YEAR if self._last > 2 * YEAR else 0
        self.origin, self._last = self.origin + seconds, self._last - seconds
        return seconds

    def seconds(self, moment: datetime) -> float:
        """The nearest time that a dispatcher can hold."""
        seconds = (moment - _EPOCH).total_seconds() - self.origin
        return min(max(round(seconds, 3), EARLIEST), LATEST)

    def moment(self, seconds: float) -> datetime:
        return _EPOCH + timedelta(seconds=self.origin, milliseconds=round(1000 * seconds))
