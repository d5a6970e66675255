"""One thread's rounds of annealing. Each starts from the best schedule of all threads, and is longer than the last."""

from __future__ import annotations

import time

import numpy as np

from ewo_cli.scheduling.annealing.cooling import Stop, geometric
from ewo_cli.scheduling.annealing.records import FAR
from ewo_cli.scheduling.pull.elite import Elite
from ewo_cli.scheduling.pull.layout import Layout
from ewo_cli.scheduling.pull.parameters import LOOSE_SHOP_SHARES, ROUNDS, SHARES, SHOP_SHARES, Shares
from ewo_cli.scheduling.pull.state import BEST, NOW
from ewo_cli.scheduling.pull.workspace import Workspace

_SLICE_SECONDS = 0.2  # The kernel returns so often at least, to heed the deadline and signals.
_LEAST_TASKS = 10  # A smaller plant is searched as long as one with so many.
_REAL_GAIN = 1e-3  # A smaller share of the cost is no reason to search on.


def _usual_shares(layout: Layout) -> Shares:
    """An operator gets no work where it could change nothing."""
    has_sizes = (layout.modes["least"] < layout.modes["most"]).any() or (layout.items["shortage_cost"] >= 0).any()
    bases = {base for item in layout.shop.items for base in item.bases}
    is_loose = layout.items["is_loose"][list(bases)].all()
    routes, shares = layout.routes, SHARES if has_sizes else LOOSE_SHOP_SHARES if is_loose else SHOP_SHARES
    has_lots = any(routes.wanted[index] > routes.largest[index] for index in routes.products)
    return shares._replace(
        resupply=shares.resupply * bool(bases),
        carry=shares.carry * any(len(routes.users[base]) == 1 for base in bases),
        replan=shares.replan * (layout.shop.single_campaign and has_lots),
        hasten=shares.hasten * bool(layout.lines["rivals"].any() or len(layout.materials)),
        clean=shares.clean * bool((layout.lines["clean_every"] < FAR).any()),
    )


class Annealer:
    def __init__(self, space: Workspace, elite: Elite) -> None:
        self.space, self.elite, self.layout = space, elite, space.opening.layout
        self._work_per_second = ROUNDS.work_per_second
        self._rounds = self._idle_rounds = 0
        self._usual_shares = np.array(_usual_shares(self.layout))
        self._tally = np.zeros((2, len(self._usual_shares)))  # Each operator's recent gain and work.

    @property
    def _tasks(self) -> int:
        return max(_LEAST_TASKS, int(self.elite.best.ledger["tasks"]))

    @property
    def is_exhausted(self) -> bool:
        return self._idle_rounds >= ROUNDS.idle_rounds and self.space.control["work"] >= ROUNDS.least_work * self._tasks

    def round(self, stop: Stop) -> None:
        space, elite, tasks = self.space, self.elite, self._tasks
        before, gains = elite.best, elite.standings.gains
        space.load(before)
        self._cool(
            tasks * min(ROUNDS.first_work * ROUNDS.growth ** min(self._rounds, 30), ROUNDS.longest_work * tasks**2),
            stop,
        )
        best, last = space.snapshot(), space.snapshot(NOW)
        elite.keep(best)
        elite.keep(last)
        elite.offer(space, best)
        is_gain = elite.best.cost < before.cost - _REAL_GAIN * abs(before.cost) or elite.standings.gains > gains
        self._rounds, self._idle_rounds = self._rounds + 1, 0 if is_gain else self._idle_rounds + 1

    def _cool(self, work: float, stop: Stop) -> None:
        """The last round takes all the time. Any other starts the hotter, the more before it have gained nothing."""
        space, control, deadline = self.space, self.space.control, self.elite.deadline
        seconds, progress, began, meetings = deadline.remaining, 0.0, int(control["work"]), 0
        is_last = work > ROUNDS.last_share * self._work_per_second * seconds
        work = self._work_per_second * seconds / 2 if is_last else work
        hour, is_makespan = self.layout.hour_value, self.layout.shop.objective == "makespan"
        hot, cold = ROUNDS.makespan_temperatures if is_makespan else ROUNDS.temperatures
        hot *= 1.0 if is_last else ROUNDS.reheating ** min(self._idle_rounds, ROUNDS.idle_rounds)
        surcharge = 0.0 if is_makespan else ROUNDS.surcharge * hour
        while progress < 1 and not stop():
            control["temperature"] = hour * self.layout.typical_hours * geometric(hot, cold, progress)
            control["surcharge"] = surcharge * max(0.0, 1 - progress / ROUNDS.surcharged)
            self.share_out()
            self._run(max(1, int(work / ROUNDS.slices)))
            progress = 1 - deadline.remaining / seconds if is_last else (control["work"] - began) / work
            if self.elite.is_worth_a_check(space.state.ledgers[BEST]):
                best, held = space.snapshot(), space.snapshot(NOW)
                self.elite.offer(space, best)
                space.load(held, best)
            if is_last:
                self._meet(progress * ROUNDS.meetings >= meetings + 1)
                meetings = int(progress * ROUNDS.meetings)

    def _meet(self, may_follow: bool) -> None:
        """In their last round the threads cool side by side, and now and then all go on from the cheapest."""
        held = self.elite.held[self.space] = self.space.snapshot(NOW)
        cheapest = min(self.elite.held.copy().values(), key=lambda each: each.ledger["guide"])
        if may_follow and cheapest is not held:
            self.space.load(cheapest, self.space.snapshot())

    def share_out(self) -> None:
        """An operator gets more of the work the more it has lately gained for it."""
        operators = self.space.state.operators
        self._tally = ROUNDS.memory * self._tally + [operators["gain"], operators["work"]]
        gain, work = self._tally
        merit = (gain / np.maximum(work, 1)) / (gain.sum() / work.sum()) if gain.sum() else 1.0
        operators["share"][:] = self._usual_shares * np.clip(merit, ROUNDS.least_merit, None) ** ROUNDS.adapting
        operators["gain"][:] = operators["work"][:] = 0

    def _run(self, work: int) -> None:
        control, began = self.space.control, time.monotonic()
        before, done = int(control["work"]), 0
        while done < work and not self.elite.deadline.expired:
            self.space.anneal(max(1, min(work - done, int(_SLICE_SECONDS * self._work_per_second))))
            done = int(control["work"]) - before
            self._work_per_second = done / max(1e-6, time.monotonic() - began)
