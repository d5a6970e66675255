"""What every solver of a run is handed: the time limit, the request to stop early, and where to report a failure."""

from __future__ import annotations

import copy
import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar


class _Clock:
    """A job's time, which stands still for as long as any of its threads has paused it."""

    def __init__(self) -> None:
        self._lost, self._pauses, self._paused_at = 0.0, 0, 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    self._lost += time.monotonic() - self._paused_at


_JOB_CLOCK: ContextVar[_Clock | None] = ContextVar("job_clock", default=None)


class Deadline:
    """A moment by which work must end. Deadlines made from one another share their clock, stop request and failures."""

    def __init__(self, seconds: float = math.inf, stop: threading.Event | None = None) -> None:
        self._clock = _JOB_CLOCK.get() or _Clock()
        self._end = self._clock.now() + seconds
        self._stop = stop or threading.Event()
        # Sentences on the solvers that failed. The runner makes each a warning, so no caller has to pass one on.
        self.failures: list[str] = []

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._end - self._clock.now())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    def interrupt(self) -> None:
        self._stop.set()

    def paused(self) -> AbstractContextManager[None]:
        """No time passes within the block, for any deadline with this one's clock. A signal still ends them."""
        return self._clock.paused()

    @contextmanager
    def timing_the_job(self) -> Iterator[None]:
        """Every deadline that is made within the block, or in its background threads, shares this one's clock."""
        token = _JOB_CLOCK.set(self._clock)
        try:
            yield
        finally:
            _JOB_CLOCK.reset(token)

    def within(self, seconds: float) -> Deadline:
        """At most `seconds` from now."""
        sooner = copy.copy(self)
        sooner._end = self._clock.now() + min(seconds, self.remaining)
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
