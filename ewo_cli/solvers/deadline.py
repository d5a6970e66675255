"""The one clock of a run: its time limit, and the request to stop early."""

from __future__ import annotations

import math
import threading
import time


class Deadline:
    """A moment by which work must end. Deadlines made from one another share their stop request."""

    def __init__(self, seconds: float = math.inf, stop: threading.Event | None = None) -> None:
        self._end = time.monotonic() + seconds
        self._stop = stop or threading.Event()

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    def interrupt(self) -> None:
        self._stop.set()

    def within(self, seconds: float) -> Deadline:
        """At most `seconds` from now."""
        return Deadline(min(seconds, self.remaining), self._stop)

    def share(self, fraction: float) -> Deadline:
        """This fraction of the time that is left."""
        return self.within(self.remaining * fraction)

    def sparing(self, seconds: float) -> Deadline:
        """Earlier by `seconds`, which are kept for the work that follows."""
        return self.within(self.remaining - seconds)
