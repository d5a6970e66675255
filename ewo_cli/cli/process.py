"""The process that runs a command: when it started, and what Ctrl-C and SIGTERM do to it.

Before a search there is nothing to keep, so a signal aborts the command. A search ends early instead. After that a
signal does nothing, since the outcome is settled and the exit code must tell it.
"""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.signals import STOP_SIGNALS, stop_on_signals

# A signal that is sent twice must not cut short the clearing up after the first.
_CLEARING_UP_SECONDS = 2.0


class Process:
    def __init__(self, age: float = 0.0) -> None:
        self.started = time.monotonic() - age
        self.signalled = False
        self._aborts_from = math.inf

    def catch_signals(self) -> None:
        for number in STOP_SIGNALS:
            # A script's background jobs start with SIGINT ignored, and must still be stoppable. `nohup` is respected.
            if number is signal.SIGINT or signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, self._handle)

    def _handle(self, number: int, frame: object) -> None:
        self.signalled = True
        if time.monotonic() >= self._aborts_from:
            self._aborts_from = time.monotonic() + _CLEARING_UP_SECONDS
            raise KeyboardInterrupt

    @contextmanager
    def abortable(self) -> Iterator[None]:
        try:
            self._aborts_from = 0.0
            if self.signalled:
                raise KeyboardInterrupt
            yield
        finally:
            self._aborts_from = math.inf

    @contextmanager
    def searching(self, deadline: Deadline) -> Iterator[None]:
        self._aborts_from = math.inf
        with stop_on_signals(deadline):
            if self.signalled:  # the abort was lost: Python drops an exception that arises in a finaliser
                deadline.interrupt()
            yield


def ignore_signals() -> None:
    """Python takes its handlers away as it exits, and a late signal would then disguise the exit code."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
