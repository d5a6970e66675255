"""The default method on a plant of any route: causes and bounds first, then annealing on each thread."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from ewo_cli.scheduling import shop_bounds
from ewo_cli.scheduling.bounds.obstacles import MOST_REASONS, OUTPUT_HINT
from ewo_cli.scheduling.check import Checker, check
from ewo_cli.scheduling.explain.nearest import overrun, relaxed
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.methods.exact import settle_if_tiny
from ewo_cli.scheduling.methods.pacing import PACING
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.history import as_of_now
from ewo_cli.scheduling.pull.anneal import exercise
from ewo_cli.scheduling.pull.elite import Elite
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.parameters import DISPATCHING
from ewo_cli.scheduling.pull.rounds import Annealer
from ewo_cli.scheduling.pull.starts import Starts
from ewo_cli.scheduling.pull.workspace import Workspace
from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.standings import Standings
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.compiling import load_kernels
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress

_METHOD = "anneal"
_BOUNDING_SHARE = 0.15  # of the time, at most
_NEAREST_SECONDS = 10.0  # where it is proved that nothing fits
_REACH = 3.0  # Calendars reach so many horizons and a week far, for schedules that overrun.


def solve_any_route(
    plant: Plant, options: ScheduleOptions, deadline: Deadline, on_progress: OnProgress, start: Start | None
) -> Outcome[Schedule]:
    on_progress(Progress("bounding"))
    shop, now = compile_shop(plant), start.now if start else None
    past = as_of_now(plant, start, calendars(plant)) if start and now is not None else Schedule(())
    hints = [] if plant.objective == "output" else [OUTPUT_HINT]
    if reasons := shop_bounds.obstacles(shop, past, now):
        return Outcome(_METHOD, None, "finished", infeasible=True, reasons=(*reasons, *hints))
    checker = Checker(plant, start)
    if start and (broken := checker.check_part(start.frozen)[1]):
        reasons = [f"What is frozen no longer fits the plant: {sentence}" for sentence in broken[:MOST_REASONS]]
        return Outcome(_METHOD, None, "finished", infeasible=True, reasons=(*reasons, *hints))
    standings = Standings(checker, 0.0, options.gap, deadline, on_progress)

    def upper() -> float:
        return standings.best.report.objective if standings.best else math.inf

    bounds = (
        math.inf if bound == math.inf else standings.sign * bound
        for bound in shop_bounds.bounds(shop, past, now, deadline.share(DISPATCHING.share + _BOUNDING_SHARE), upper)
    )
    standings.lower_bound = math.inf if (reasons := shop_bounds.time_obstacles(shop, past, now)) else next(bounds)
    given = _given(plant, shop, start)
    if standings.nothing_fits:
        standings.deadline = deadline.within(_NEAREST_SECONDS)
    else:
        for known in (given, *([start.frozen, start.schedule] if start else [])):
            standings.offer_as_timed(known)
    if not (standings.gap_closed and standings.best) and load_kernels([exercise], standings.deadline, on_progress):
        standings.announce("searching")
        opening = Opening(compile_shop(plant, _REACH * plant.horizon_hours + 168), given, start)
        _Threads(opening, standings, options, bounds).run()
        settle_if_tiny(plant, standings, options.seed)
    if standings.best:
        return Outcome(_METHOD, standings.best.schedule, standings.stopped_by, standings.bound)
    infeasible, nearest = standings.nothing_fits, standings.nearest
    if infeasible and not reasons:
        reasons = ["What must be made does not fit the lines within the horizon, in any order."]
    if nearest and check(relaxed(plant, nearest), nearest, start).broken:
        nearest = None
    reasons += [overrun(plant, start, nearest)] if nearest else []
    reasons += hints if infeasible or not deadline.interrupted else []
    stopped_by = "finished" if infeasible else standings.stopped_by
    return Outcome(_METHOD, None, stopped_by, standings.bound, infeasible, tuple(reasons), nearest=nearest)


def _given(plant: Plant, shop: Shop, start: Start | None) -> Schedule:
    """Gives the work that the search starts behind. The bounds leave a freeze out, and take history as it was."""
    if start and start.now is not None:
        return as_of_now(plant, start, calendars(plant), {item.name for item in shop.items if item.in_whole_units})
    return start.begun_by(start.freeze_until) if start and start.freeze_until is not None else Schedule(())


class _Threads:
    def __init__(
        self, opening: Opening, standings: Standings, options: ScheduleOptions, bounds: Iterator[float]
    ) -> None:
        self.standings, self._bounds, self._ended = standings, bounds, threading.Event()
        self._elite = Elite(standings)
        self._starts = Starts(self._elite)
        seeds = [options.seed * PACING.most_threads + k for k in range(min(options.threads, PACING.most_threads))]
        self._spaces = [Workspace(opening, seed) for seed in seeds]

    def over(self) -> bool:
        is_proved = self.standings.gap_closed and not self.standings.nothing_fits
        return is_proved or self._elite.deadline.expired or self._ended.is_set()

    def run(self) -> None:
        leader, *others = self._spaces
        self._starts.by_due_times(leader, self.over)
        self._elite.spare_time_to_check(len(self._spaces))
        with ThreadPoolExecutor(max(1, len(others))) as pool:
            searches = [pool.submit(self._search, each) for each in others]
            try:
                self._lead(leader)
            finally:
                self._ended.set()
            for search in searches:
                search.result()

    def _search(self, space: Workspace) -> None:
        self._starts.by_dispatching(space, self.over)
        annealer = Annealer(space, self._elite)
        while not self.over():
            annealer.round(self.over)

    def _lead(self, space: Workspace) -> None:
        """The leader also raises the bound, and decides when the search has nothing left to gain."""
        standings, annealer = self.standings, Annealer(space, self._elite)
        self._starts.by_dispatching(space, self.over)
        for bound in () if self.over() or standings.nothing_fits else self._bounds:
            standings.raise_bound(bound)
            if self.over():
                break
        while not (self.over() or standings.exhausted):
            annealer.round(self.over)
            standings.exhausted = annealer.is_exhausted and not self.over()
