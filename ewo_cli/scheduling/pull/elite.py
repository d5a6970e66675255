"""What the threads share: the cheapest schedule, and the way to the standings."""

from __future__ import annotations

import math
import threading
import time
from typing import Any

from ewo_cli.scheduling.pull.schedule import schedule_of
from ewo_cli.scheduling.pull.workspace import Snapshot, Workspace
from ewo_cli.scheduling.standings import Standings, better

_LARGE_GAIN = 0.05  # of the objective
_MOST_SPARED = 0.2  # of the time


class Elite:
    def __init__(self, standings: Standings) -> None:
        self.standings, self.deadline = standings, standings.deadline
        self.held: dict[Workspace, Snapshot] = {}  # What each thread has in hand, in its last round.
        self._best: Snapshot | None = None
        self._offered: tuple[float, ...] = (math.inf,) * 3  # The rank of the best that the standings have seen.
        self._checking_seconds = 0.0
        self._lock = threading.Lock()

    @property
    def best(self) -> Snapshot:
        assert self._best, "A first schedule is built before all else."
        return self._best

    def keep(self, snapshot: Snapshot) -> None:
        with self._lock:
            if self._best is None or snapshot.cost < self._best.cost:
                self._best = snapshot

    def spare_time_to_check(self, threads: int) -> None:
        """Each thread's last schedule is checked after its search, and one after the other."""
        self.deadline = self.deadline.sparing(
            min(threads * self._checking_seconds, _MOST_SPARED * self.deadline.remaining)
        )

    def is_worth_a_check(self, ledger: Any) -> bool:
        """Within a round, only a first schedule, a large gain and one that may close the gap are."""
        standings, (fault, overrun, total, *_) = self.standings, self._offered
        if ledger["fault"] + ledger["overrun"] > 1e-6:
            return False
        if standings.best is None or fault + overrun > 1e-6:
            return True
        gain, known = total - float(ledger["total"]), standings.best.score[0]
        return gain > 1e-9 and (gain > _LARGE_GAIN * abs(known) or standings.near(known - gain, standings.lower_bound))

    def offer(self, space: Workspace, snapshot: Snapshot) -> None:
        """Has the standings check a schedule, if it is the best so far. The workspace is taken to tidy it."""
        began, (fault, overrun, *_) = time.monotonic(), snapshot.rank
        with self._lock:
            if not better(snapshot.rank, self._offered) or (fault > 1e-6 and self.standings.best):
                return
            self._offered = snapshot.rank
        space.load(snapshot)
        space.tidy()
        schedule = schedule_of(space.opening, space.snapshot())
        # The search may overstate lateness and faults, so the check has the last word.
        if not self.standings.offer_as_timed(schedule) and overrun > 0 and fault < 1e-6:
            self.standings.offer_as_nearest(schedule, overrun)
        self._checking_seconds = time.monotonic() - began
