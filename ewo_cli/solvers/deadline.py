"""What every solver of a run is handed: the time limit, the request to stop early, and where to report a failure."""

from __future__ import annotations

import math
import threading
import time


class Deadline:
    """A moment by which work must end. Deadlines made from one another share their stop request and their failures."""

    def __init__(self, seconds: float = math.inf, stop: threading.Event | None = None) -> None:
        self._end = time.monotonic() + seconds
        self._stop = stop or threading.Event()
        # Sentences on the solvers that failed. The runner makes each a warning, so no caller has to pass one on.
        self.failures: list[str] = []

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
        sooner = Deadline(min(seconds, self.remaining), self._stop)
        sooner.failures = self.failures
        return sooner

    def share(self, fraction: float) -> Deadline:
        """This fraction of the time that is left."""
        return self.within(self.remaining * fraction)

    def sparing(self, seconds: float) -> Deadline:
        """Earlier by `seconds`, which are kept for the work that follows."""
        return self.within(self.remaining - seconds)

    def note_failure(self, failure: str) -> None:
        if (sentence := f"{failure}.") not in self.failures:
            self.failures.append(sentence)
