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
    100e6, 2_000, 0.05, (0.5, 8.0), 0.03, (0.15, 1.5), 0.0, math.inf, first_seconds=3e-4, longest_seconds=0.03
)
IMPROVING = Layer(300e3, 100, 0.2, (0.03, 0.3), 0.03, (0.5, 2.0), 0.4, 1.0, first_seconds=2e-3, longest_seconds=0.15)
_SLICE_SECONDS, _LEAST_SLICES = 0.01, 30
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
    """The best decoded solution of all threads."""

    def __init__(self) -> None:
        self.best: Snapshot | None = None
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
        self._jobs = space.jobs()
        self._relaxed: tuple[float, ...] = (math.inf,)
        self._end_weight = float(space.control["end_weight"])
        self._late_weight = float(space.control["late_weight"])
        dearest = self._late_weight * float(space.arrays.orders["late_cost"].max(initial=0.0))
        self._hour_per_late_hour = hour_value(space.arrays) / dearest if dearest else 1.0
        self._size = max(8, int((self._jobs["line"] >= 0).sum()))
        self._rounds = {SEQUENCING: 0, IMPROVING: 0}

    def decode(self, jobs: Array | None = None) -> None:
        self.space.load(self._jobs if jobs is None else jobs)
        self._run(IMPROVING, 0)
        self._offer()

    def sequence(self, stop: Stop) -> float:
        """A round from the best sequences, which it then decodes. Each round gives its seconds of work."""
        seconds = self._next_length(SEQUENCING)
        self.decode(jobs := self.relaxed_round(seconds, stop))
        if jobs is self._jobs:
            self.binds = any(b > a + _BINDING * abs(a) + 1e-4 for a, b in zip(self._relaxed, self._rank(), strict=True))
        return seconds

    def relaxed_round(self, seconds: float, stop: Stop) -> Array:
        self.space.load(self._jobs)
        self._anneal(SEQUENCING, seconds, stop, quench=self._relaxed[0] == math.inf)
        jobs = self.space.jobs(BEST)
        if not better(self._relaxed, rank := self._rank()):
            self._jobs, self._relaxed = jobs, rank
        return jobs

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
        control, samples = self.space.control, self.space.state.memory.samples[: layer.samples]
        control["end_weight"] = self._end_weight * self._between(layer.end_weight)
        control["focus"] = layer.focus
        if quench:
            self._cool(layer, 0.0, 0.0, 0.3 * seconds, stop)
        self._aim()
        self._weigh_lateness(layer, 0.0)
        samples[:], control["temperature"] = 0.0, 0.0
        self._run(layer, int(min(0.2 * seconds, 0.1) * layer.work_per_second), layer.samples)
        worse = samples[(samples > 1e-9 * self._end_weight) & (samples < FAR)]
        scale = float(np.quantile(worse, layer.quantile)) if len(worse) else self._end_weight * control["typical_hours"]
        hot = scale * self._between(layer.hot)
        self._cool(layer, hot, hot * layer.cooling, seconds * (0.7 if quench else 1.0), stop)

    def _weigh_lateness(self, layer: Layer, progress: float) -> None:
        first = min(1.0, layer.first_late_hours * self._hour_per_late_hour)
        self.space.control["late_weight"] = self._late_weight * first ** max(0.0, 1 - progress / _LATE_RAMP)

    def _aim(self) -> None:
        control, best = self.space.control, self._best()
        if best["fault"] < math.inf:
            control["target"] = min(control["horizon"], best["makespan"] - _TARGET_STEP * control["typical_hours"])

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
