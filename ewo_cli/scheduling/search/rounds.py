"""One thread's rounds of annealing, on the sequences alone or with the decoder."""

from __future__ import annotations

import math
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ewo_cli.scheduling.incumbent import Incumbent, better
from ewo_cli.scheduling.search.improve import improve
from ewo_cli.scheduling.search.population import Member, Population, crossover
from ewo_cli.scheduling.search.sequence import anneal_sequences
from ewo_cli.scheduling.search.state import BEST, FAR, Array
from ewo_cli.scheduling.search.weights import hour_value
from ewo_cli.scheduling.search.workspace import Snapshot, Workspace
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.uncompiled import uncompiled

Stop = Callable[[], bool]


@dataclass(frozen=True)
class Layer:
    """Temperatures are multiples of a quantile of what random moves add to a good solution. A round draws its own."""

    work_per_second: float  # about; work is counted, so that a run repeats
    samples: int
    quantile: float
    hot: tuple[float, float]
    cooling: float  # the last temperature's share of the first
    end_weight: tuple[float, float]  # multiples of the usual
    focus: float  # the share of the moves that start from a critical job
    # Lateness starts at so many times the worth of an hour, if it is dearer, and rises to its cost as the round cools.
    first_late_hours: float
    first_seconds: float  # for each job
    longest_seconds: float  # for each job


SEQUENCING = Layer(
    100e6, 2_000, 0.05, (0.3, 4.0), 0.04, (0.15, 1.5), 0.0, math.inf, first_seconds=3e-4, longest_seconds=0.03
)
IMPROVING = Layer(300e3, 100, 0.2, (0.03, 0.3), 0.03, (0.5, 2.0), 0.4, 0.5, first_seconds=2e-3, longest_seconds=0.15)


@dataclass(frozen=True)
class Breeding:
    """Each child of two sequences is annealed briefly. Temperatures are as in a layer."""

    members: int = 16
    children: int = 30  # in a round
    work: float = 150.0  # for a child, times the square of the jobs
    slices: int = 6
    # Each first temperature is drawn by how often its children have lately joined the population.
    hot: tuple[float, ...] = (0.03, 0.06, 0.12, 0.24)
    cooling: float = 0.55
    memory: float = 0.97
    least_chance: float = 0.02
    # A founder starts hotter, has more work, and under lateness first minds only changeovers.
    founder_temperatures: tuple[float, float] = (1.0, 0.04)
    founder_work: float = 3.0
    founder_end_weight: tuple[float, float] = (1.0, 300.0)
    barren: int = 1_000  # after so many children without a better best, the population is founded anew


BREEDING = Breeding()
_SLICE_SECONDS, _LEAST_SLICES = 0.02, 20
# The target lies this share of a typical pack's hours below the best makespan.
_TARGET_STEP = 0.1
# Of the time left. Until a round has used this much, the clock has no say in it, or no two runs would be alike.
_UNHURRIED_SHARE = 0.05
# Mixers, tanks and crews bind where decoding adds more than this share to the objective or the makespan.
_BINDING = 0.002
# Exact timing can still make the best of a schedule that is this much worse than it.
_TIMING_GAIN = 0.02
_TIDY_WEIGHT = 5.0
_LATE_RAMP = 0.8  # of a round
# A restart sequences as if packers were slower by up to this share, which leaves room for the delays of decoding.
_PADDING = 0.3


class Elite:
    """The best decoded solution of all threads, and their sequences."""

    def __init__(self) -> None:
        self.best: Snapshot | None = None
        self.population = Population()
        self._lock = threading.Lock()

    def offer(self, snapshot: Snapshot) -> None:
        with self._lock:
            if self.best is None or better(snapshot.rank, self.best.rank):
                self.best = snapshot


class Searcher:
    def __init__(self, space: Workspace, incumbent: Incumbent, elite: Elite, seed: int, deadline: Deadline) -> None:
        self.space, self.incumbent, self.elite, self.deadline = space, incumbent, elite, deadline
        self.random = random.Random(seed)
        self.binds = True  # whether the decoder has had to delay the best sequences
        self._jobs = self._first_jobs = space.jobs()
        self._relaxed: tuple[float, ...] = (math.inf,)
        self._end_weight = float(space.control["end_weight"])
        self._late_weight = float(space.control["late_weight"])
        dearest = self._late_weight * float(space.arrays.orders["late_cost"].max(initial=0.0))
        self._hour_per_late_hour = hour_value(space.arrays) / dearest if dearest else 1.0
        self._size = max(8, int((self._jobs["line"] >= 0).sum()))
        self._joined = dict.fromkeys(BREEDING.hot, 0.2)
        self._rounds = {SEQUENCING: 0, IMPROVING: 0}

    def decode(self, jobs: Array | None = None) -> None:
        self.space.load(self._jobs if jobs is None else jobs)
        self._run(IMPROVING, 0)
        self._offer()

    def sequence(self, stop: Stop) -> float:
        """A round from the best sequences, which it then decodes. Each round gives its seconds of work."""
        seconds = self._next_length(SEQUENCING)
        self._decode_sequences(self.relaxed_round(seconds, stop))
        return seconds

    def _decode_sequences(self, jobs: Array) -> None:
        self.decode(jobs)
        if jobs is self._jobs:
            self.binds = any(b > a + _BINDING * abs(a) + 1e-4 for a, b in zip(self._relaxed, self._rank(), strict=True))

    def relaxed_round(self, seconds: float, stop: Stop) -> Array:
        self.space.load(self._jobs)
        self._anneal(SEQUENCING, seconds, stop, quench=self._relaxed[0] == math.inf)
        return self._keep_sequences()

    def _keep_sequences(self) -> Array:
        jobs = self.space.jobs(BEST)
        if not better(self._relaxed, rank := self._rank()):
            self._jobs, self._relaxed = jobs, rank
        return jobs

    def breed(self, stop: Stop) -> float:
        """A round of children, for plants whose sequences are the answer."""
        population, control, before = self.elite.population, self.space.control, self._relaxed
        control["end_weight"], control["focus"] = self._end_weight, 0.0
        self.space.load(self._jobs)
        scale, spent = self._scale(SEQUENCING, 1.0), 0.0
        for _ in range(BREEDING.children):
            if stop():
                break
            parents, work = population.parents(BREEDING.members, self.random), BREEDING.work * self._size**2
            (level,) = self.random.choices(
                BREEDING.hot, [BREEDING.least_chance + self._joined[h] for h in BREEDING.hot]
            )
            hot, cold, weight = level, level * BREEDING.cooling, 1.0
            if parents is None:
                hot, cold, work = *BREEDING.founder_temperatures, BREEDING.founder_work * work
                weight = 1.0 if control["minds_makespan"] else self._between(BREEDING.founder_end_weight)
            self.space.load(crossover(*parents, self.random) if parents else self._first_jobs)
            control["target"] = min(control["horizon"], self._relaxed[2] - _TARGET_STEP * control["typical_hours"])
            for progress in np.linspace(0, 1, BREEDING.slices * (1 if parents else 3)):
                control["temperature"] = scale * hot * (cold / hot) ** progress
                control["end_weight"] = self._end_weight * weight ** (1 - progress)
                self._run(SEQUENCING, int(work / BREEDING.slices / (1 if parents else 3)))
            rank = (*(round(figure, 6) for figure in self._rank()), float(self._best()["untidy"]))
            child = Member.of(self._keep_sequences(), rank, control["packers"] + 1)
            joined = population.add(child, BREEDING.members, BREEDING.barren)
            if parents:
                self._joined[level] += (1 - BREEDING.memory) * (joined - self._joined[level])
            spent += work / SEQUENCING.work_per_second
        if better(self._relaxed, before):
            self._decode_sequences(self._jobs)
        return spent

    def restart(self, stop: Stop) -> float:
        """Short rounds of both layers. The sequences that are best when relaxed are seldom those that decode best."""
        seconds = self._size * IMPROVING.first_seconds * 2 ** min(3, self._rounds[IMPROVING] // 2)
        self.space.load(self._jobs)
        state = self.space.state
        padded = state.sequences._replace(pace=state.sequences.pace * (1 + _PADDING * self.random.random()))
        self.space.state = state._replace(sequences=padded)
        self._anneal(SEQUENCING, 2 * self._size * SEQUENCING.first_seconds, stop, quench=True)
        self.space.state = state
        self.space.load(self.space.jobs(BEST))
        self._anneal(IMPROVING, seconds, stop, quench=True)
        self._offer()
        return seconds + 2 * self._size * SEQUENCING.first_seconds

    def improve(self, stop: Stop) -> float:
        """A round from the best decoded solution of all threads."""
        if self.elite.best is None:
            self.decode()
        assert self.elite.best
        self.space.resume(self.elite.best)
        seconds = self._next_length(IMPROVING)
        self._anneal(IMPROVING, seconds, stop, quench=self._rounds[IMPROVING] == 1)
        self._offer()
        return seconds

    def tidy(self, seconds: float, deadline: Deadline) -> None:
        """Looks for fewer changeovers, runs and batches among solutions that are as good as the best."""
        if self.elite.best:
            self.space.resume(self.elite.best)
            self.deadline, self.space.control["tidy_weight"] = (
                deadline,
                _TIDY_WEIGHT * self.space.control["tidy_weight"],
            )
            self.space.control["target"], self.space.control["end_weight"] = self._best()["makespan"], 0.0
            self._cool(IMPROVING, 0.0, 0.0, seconds, lambda: False, moving_target=False)
            self._offer()

    def descend_uncompiled(self, work: int) -> None:
        """A few moves, for a plant whose first schedule is not valid."""
        self.space.control["temperature"] = 0.0
        self._run(IMPROVING, work)
        self._offer()

    def _next_length(self, layer: Layer) -> float:
        self._rounds[layer] += 1
        return self._size * min(layer.longest_seconds, layer.first_seconds * 2 ** min(30, self._rounds[layer] - 1))

    def _best(self) -> Any:
        return self.space.state.memory.values[BEST]

    def _rank(self) -> tuple[float, ...]:
        best = self._best()
        return float(best["fault"] + best["overrun"]), float(best["primary"]), float(best["makespan"])

    def _between(self, limits: tuple[float, float]) -> float:
        return limits[0] * (limits[1] / limits[0]) ** self.random.random()

    def _run(self, layer: Layer, work: int, samples: int = 0) -> None:
        state = self.space.state
        if layer is SEQUENCING:
            anneal_sequences(state.sequences, state.memory, work, samples)
        else:
            (improve if self.space.is_compiled else uncompiled(improve))(*state, work, samples)

    def _anneal(self, layer: Layer, seconds: float, stop: Stop, quench: bool) -> None:
        """With `quench` it first descends, as the moves of a poor solution say little of those of a good one."""
        control = self.space.control
        control["end_weight"] = self._end_weight * self._between(layer.end_weight)
        control["focus"] = layer.focus
        if quench:
            self._cool(layer, 0.0, 0.0, 0.3 * seconds, stop)
        hot = self._scale(layer, seconds) * self._between(layer.hot)
        self._cool(layer, hot, hot * layer.cooling, seconds * (0.7 if quench else 1.0), stop)

    def _scale(self, layer: Layer, seconds: float) -> float:
        """Of temperatures, from a sample of the moves of the solution in hand."""
        control, samples = self.space.control, self.space.state.memory.samples[: layer.samples]
        self._aim()
        if layer is SEQUENCING:
            # Once packers are balanced, the excess over the target would swamp what the changeovers add.
            control["target"] = control["horizon"]
        self._weigh_lateness(layer, 0.0)
        samples[:], control["temperature"] = 0.0, 0.0
        self._run(layer, int(min(0.2 * seconds, 0.1) * layer.work_per_second), layer.samples)
        worse = samples[(samples > 1e-9 * self._end_weight) & (samples < FAR)]
        return float(np.quantile(worse, layer.quantile)) if len(worse) else self._end_weight * control["typical_hours"]

    def _weigh_lateness(self, layer: Layer, progress: float) -> None:
        first = min(1.0, layer.first_late_hours * self._hour_per_late_hour)
        self.space.control["late_weight"] = self._late_weight * first ** max(0.0, 1 - progress / _LATE_RAMP)

    def _aim(self) -> None:
        control, best = self.space.control, self._best()
        makespan = best["makespan"] if best["fault"] < math.inf else self._relaxed[-1]
        control["target"] = min(control["horizon"], makespan - _TARGET_STEP * control["typical_hours"])

    def _cool(
        self, layer: Layer, hot: float, cold: float, seconds: float, stop: Stop, moving_target: bool = True
    ) -> None:
        slices, time_left = max(_LEAST_SLICES, int(seconds / _SLICE_SECONDS)), self.deadline.remaining
        for done in range(slices):
            # A round that the deadline would cut short cools faster instead.
            by_clock = 1 - self.deadline.remaining / time_left if 0 < time_left < math.inf else 0.0
            progress = max(done / (slices - 1), by_clock if by_clock > _UNHURRIED_SHARE else 0.0)
            self.space.control["temperature"] = hot and hot * (cold / hot) ** progress
            self._weigh_lateness(layer, progress if hot else 1.0)
            if moving_target:
                self._aim()
            self._run(layer, 1 + int(seconds * layer.work_per_second / slices))
            if layer is IMPROVING and self.incumbent.best is None and self._rank()[0] == 0:
                self._offer()
            if self.deadline.expired or stop():
                break

    def _offer(self) -> None:
        incumbent, (fault, overrun) = self.incumbent, (float(self._best()[name]) for name in ("fault", "overrun"))
        known = self.elite.best
        if self.space.is_compiled:
            self.elite.offer(snapshot := self.space.snapshot())
            figures = zip(snapshot.rank[:3], known.rank, strict=False) if known else ()
            hopeless = any(a > b + _TIMING_GAIN * abs(b) + 1e-6 for a, b in figures)
            if known and self.elite.best is not snapshot and (hopeless or snapshot.rank == known.rank):
                return
        if fault < 1e-6:
            incumbent.offer_decoded(self.space.schedule(), overrun)
