"""The searches of `auto` and `anneal` take turns on each thread, and those that gain get more of them."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ewo_cli.scheduling.anneal import kernel as routing
from ewo_cli.scheduling.anneal.search import WORK_PER_SECOND, Annealer
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import ONE_PACK_BATCHES
from ewo_cli.scheduling.methods.exact import cp_models, cp_search
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.placements import as_placements
from ewo_cli.scheduling.search import improve, sequence
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.rounds import Elite, Searcher, Stop
from ewo_cli.scheduling.search.workspace import Workspace
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.warm_up import WarmUp

if TYPE_CHECKING:
    from ewo_cli.scheduling.cp.search import CpSearch

MOST_THREADS = 16


@dataclass(frozen=True)
class Pacing:
    """Times are seconds of counted work on one thread, and sizes are in packs."""

    # A search's share of the turns where mixers, tanks or crews bind, and where they do not.
    sequence: tuple[float, float] = (0.02, 0.2)
    breed: tuple[float, float] = (0.0, 1.0)
    restart: tuple[float, float] = (0.3, 0.0)
    improve: tuple[float, float] = (1.0, 0.02)
    route: tuple[float, float] = (1.5, 0.0)
    most_bred: int = 200
    # CP-SAT's share on the last thread, for plants of up to each size.
    proving: tuple[tuple[int, float], ...] = ((40, 0.5), (150, 0.12))
    gain_bonus: float = 3.0  # a share is so many times as large just after a gain, and fades back
    bounding_after: float = 0.5
    proving_after: float = 0.01  # for each pack
    # A run ends when nothing was gained for patience * size ** exponent, and for as long as the last gain took.
    patience: float = 0.03
    patience_exponent: float = 1.6
    least_patience: float = 0.5
    # That much less where only ties are left to break, or nothing fits.
    tie_patience: float = 0.1
    longest_tie_patience: float = 4.0
    empty_handed_patience: float = 5.0  # times the usual, while there is no valid schedule
    tidying_per_pack: float = 0.003
    uncompiled_work: int = 50  # between two looks at the clock
    uncompiled_turns: int = 40  # for the nearest schedule of a plant that has none


PACING = Pacing()


@dataclass
class _Turn:
    take: Callable[[Stop], float]  # gives its seconds of work
    share: Callable[[], float]
    due: float = 0.0  # the turn with the least goes next
    bonus: float = 1.0
    taken: bool = False


class Portfolio:
    def __init__(
        self, plant: Plant, incumbent: Incumbent, options: ScheduleOptions, cp: CpSearch | None = None
    ) -> None:
        self.incumbent, self.options, self.cp, self.problem = incumbent, options, cp, incumbent.problem
        self.routes = set(self.problem.features) <= ONE_PACK_BATCHES
        self.space = Workspace(Arrays(plant, self.problem, options.seed), incumbent.start, incumbent.bounds.ready)
        self.elite = Elite()
        self._tidying = 0.05 + PACING.tidying_per_pack * self.problem.size
        self.deadline = incumbent.deadline.sparing(min(2 * self._tidying, 0.1 * incumbent.deadline.remaining))
        self._ended = threading.Event()
        self._annealers: list[Annealer] = []

    @property
    def nothing_fits(self) -> bool:
        return self.incumbent.lower_bound == math.inf

    @property
    def _proving_share(self) -> float:
        shares = (each for size, each in PACING.proving if self.problem.size <= size)
        return next(shares, 0.0) * cp_models(self.problem)

    def over(self) -> bool:
        return (self.incumbent.settled and not self.nothing_fits) or self.deadline.expired or self._ended.is_set()

    def run(self) -> None:
        with ExitStack() as children:
            routing_kernel = children.enter_context(WarmUp(routing.exercise)) if self.routes else None
            if not self._compiled(children):
                return
            self.incumbent.announce("searching")
            threads = min(self.options.threads, MOST_THREADS)
            seeds = [self.options.seed * MOST_THREADS + k for k in range(threads)]
            searchers = [Searcher(self.space.compiled(s), self.incumbent, self.elite, s, self.deadline) for s in seeds]
            with ThreadPoolExecutor(threads) as pool:
                lanes = [
                    (searcher, seed, routing_kernel, seed == seeds[-1])
                    for searcher, seed in zip(searchers, seeds, strict=True)
                ]
                others = [pool.submit(self._take_turns, *lane) for lane in lanes[1:]]
                self._take_turns(*lanes[0])
                for other in others:
                    other.result()
        self._tidy(searchers[0])

    def _compiled(self, children: ExitStack) -> bool:
        """On a first run the search starts as plain Python. Says whether its machine code is ready and still needed."""
        sequencing, improving = (children.enter_context(WarmUp(each.exercise)) for each in (sequence, improve))
        if sequencing.done and improving.done:
            return True
        incumbent, seed = self.incumbent, self.options.seed
        incumbent.announce("compiling the search (first run only)")
        plain = Searcher(self.space.copy(), incumbent, Elite(), seed, self.deadline)
        plain.decode()
        turns, sequencer = 0, None
        while not (self.over() or (sequencing.done and improving.done)):
            turns += 1
            if self.nothing_fits and turns > PACING.uncompiled_turns * (incumbent.nearest is None):
                return False
            if self._proving_share and not self.nothing_fits:
                self._prove(lambda: self.over() or improving.done)
            if sequencing.done:
                sequencer = sequencer or Searcher(self.space.compiled(seed), incumbent, Elite(), seed, self.deadline)
                plain.decode(sequencer.relaxed_round(1.0, self.over))
            for _ in range(PACING.uncompiled_turns if sequencer else 1):
                if not (self.over() or improving.done):
                    plain.descend_uncompiled(PACING.uncompiled_work)
        return not self.over()

    def _turns(self, searcher: Searcher, seed: int, routing_kernel: WarmUp | None, proves: bool) -> Iterator[_Turn]:
        def share(of: tuple[float, float]) -> Callable[[], float]:
            return lambda: of[0] if searcher.binds or self.incumbent.best is None else of[1]

        divides = not self.problem.single_campaign or self.problem.objective in ("output", "cost")
        earlier = self.incumbent.start is not None
        if earlier:
            searcher.decode()
        yield _Turn(searcher.sequence, share(PACING.sequence))
        if routing_kernel:
            routing_share = share(PACING.route)
            yield _Turn(self._routing(seed), lambda: routing_share() * (routing_kernel.done and not self.nothing_fits))
        yield _Turn(searcher.improve, (lambda: PACING.improve[0]) if divides or earlier else share(PACING.improve))
        yield _Turn(searcher.restart, share(PACING.restart))
        if self.problem.size <= PACING.most_bred:
            yield _Turn(searcher.breed, share(PACING.breed))
        if proves and (proving := self._proving_share):
            # Where only the sequences count, the bounds of the packers alone prove more.
            proving_share = share((proving, proving * (self.problem.size <= PACING.proving[0][0])))
            first = PACING.proving_after * self.problem.size
            yield _Turn(self._prove, lambda: proving_share() * (not self.nothing_fits), due=first)

    def _routing(self, seed: int) -> Callable[[Stop], float]:
        """The annealer of mixers' routes, for plants whose batches are each one pack."""
        start, annealer = self.incumbent.start, None

        def turn(stop: Stop) -> float:
            nonlocal annealer
            if annealer is None:
                placements = as_placements(self.problem, start.schedule) if start else []
                self._annealers.append(annealer := Annealer(self.incumbent, seed, self.deadline, placements))
            before = annealer.work_done
            annealer.round(stop)
            return (annealer.work_done - before) / WORK_PER_SECOND

        return turn

    def _prove(self, stop: Stop) -> float:
        self.cp = self.cp or cp_search(self.incumbent, self.options.seed)
        if self.cp.exhausted:
            return math.inf
        effort = self.cp.next_effort
        self.cp.round(stop)
        if self.cp.proved:
            self.incumbent.exhausted = True
            self._ended.set()
        return effort

    def _bound(self) -> None:
        from ewo_cli.scheduling.bounds.tighten import tighter_bounds

        incumbent = self.incumbent

        def upper() -> float:
            return incumbent.best.report.objective if incumbent.best else math.inf

        for found in tighter_bounds(self.problem, incumbent.bounds, self.deadline, self.over, upper):
            incumbent.raise_makespan_bound(found.makespan)
            incumbent.raise_bound(incumbent.sign * found.objective)

    def _patience(self) -> float:
        usual = PACING.patience * self.problem.size**PACING.patience_exponent
        if self.nothing_fits or self.incumbent.objective_settled:
            usual = min(PACING.tie_patience * usual, PACING.longest_tie_patience)
        elif self.incumbent.best is None:
            return PACING.empty_handed_patience * max(PACING.least_patience, usual)
        return max(PACING.least_patience, usual)

    def _take_turns(self, searcher: Searcher, seed: int, routing_kernel: WarmUp | None, proves: bool) -> None:
        incumbent, worked, gained_at, bounds = self.incumbent, 0.0, 0.0, proves
        try:
            turns, gains, clock = list(self._turns(searcher, seed, routing_kernel, proves)), incumbent.gains, 0.0
            while not self.over():
                turn = min((turn for turn in turns if turn.share()), key=lambda turn: turn.due)
                clock, own_gains = max(clock, turn.due), incumbent.own_gains()
                seconds, turn.taken = turn.take(self.over), True
                turn.bonus = PACING.gain_bonus if incumbent.own_gains() > own_gains else turn.bonus**0.6
                turn.due = clock + seconds / ((turn.share() or 1.0) * turn.bonus)
                worked += seconds if seconds < math.inf else 0.0
                if incumbent.gains > gains:
                    gains, gained_at = incumbent.gains, worked
                if bounds and worked >= PACING.bounding_after and not (self.over() or self.nothing_fits):
                    bounds = False
                    self._bound()
                patience = self._patience()
                awaited = routing_kernel and searcher.binds and not (routing_kernel.done or self.nothing_fits)
                untried = any(turn.share() and not turn.taken for turn in turns)
                if (
                    proves
                    and not (awaited or untried)
                    and worked - gained_at > max(patience, min(gained_at, 4 * patience))
                ):
                    incumbent.exhausted = True
                    return
        finally:
            self._ended.set()

    def _tidy(self, searcher: Searcher) -> None:
        incumbent = self.incumbent
        if incumbent.best is None or incumbent.is_earlier:
            return
        incumbent.announce("tidying")
        deadline: Deadline = incumbent.deadline.sparing(min(self._tidying / 2, incumbent.deadline.remaining / 2))
        if incumbent.best.decoded:
            searcher.tidy(self._tidying, deadline.share(0.6) if self._annealers else deadline)
        for annealer in self._annealers[:1]:
            annealer.tidy(deadline)
