"""One thread's rounds of annealing, on the sequences alone or with the decoder."""

from __future__ import annotations

import math
import random
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.cooling import Stop, geometric, progress_of
from ewo_cli.scheduling.annealing.records import FAR, Array
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.search.improve import improve
from ewo_cli.scheduling.search.parameters import (
    IMPROVING,
    MEMETIC,
    ROUNDS,
    SEQUENCING,
    Annealing,
)
from ewo_cli.scheduling.search.population import Member, Population, crossover
from ewo_cli.scheduling.search.sequence import anneal_sequences
from ewo_cli.scheduling.search.state import BEST
from ewo_cli.scheduling.search.weights import hour_value
from ewo_cli.scheduling.search.workspace import Snapshot, Workspace
from ewo_cli.scheduling.standings import better
from ewo_cli.solvers.deadline import Deadline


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
        self._size = max(ROUNDS.least_jobs, int((self._jobs["line"] >= 0).sum()))
        self._success_rates = dict.fromkeys(MEMETIC.hot, MEMETIC.first_success_rate)
        self._rounds = {SEQUENCING: 0, IMPROVING: 0}

    def decode(self, jobs: Array | None = None) -> None:
        self.space.load(self._jobs if jobs is None else jobs)
        self._run(IMPROVING, 0)
        self._offer()

    def sequence(self, stop: Stop) -> float:
        """A round from the best sequences, which it then decodes. Each round gives its seconds of work."""
        seconds = self._next_length(SEQUENCING)
        self._decode_sequences(self._relaxed_round(seconds, stop))
        return seconds

    def follow(self, tours: Iterable[Sequence[int]]) -> None:
        """Tries the best sequences with the products of each tour in its order, in front of their packer's others."""
        places = {item: place - len(tour) for tour in tours for place, item in enumerate(tour)}
        jobs = self._jobs.copy()
        for line in np.unique(jobs["line"][jobs["line"] >= 0]):
            row = np.flatnonzero(jobs["line"] == line)
            order = np.lexsort((jobs["position"][row], [places.get(item, 0) for item in jobs["item"][row].tolist()]))
            jobs["position"][row[order]] = np.arange(len(row))
        self.space.load(jobs)
        self._run(SEQUENCING, 1)
        self._decode_sequences(self._keep_sequences())

    def _decode_sequences(self, jobs: Array) -> None:
        self.decode(jobs)
        if jobs is self._jobs:
            self.binds = any(
                b > a + ROUNDS.binding * abs(a) + 1e-4 for a, b in zip(self._relaxed, self._rank(), strict=True)
            )

    def _relaxed_round(self, seconds: float, stop: Stop) -> Array:
        self.space.load(self._jobs)
        self._anneal(SEQUENCING, seconds, stop, descend=self._relaxed[0] == math.inf)
        return self._keep_sequences()

    def _keep_sequences(self) -> Array:
        jobs = self.space.jobs(BEST)
        if not better(self._relaxed, rank := self._rank()):
            self._jobs, self._relaxed = jobs, rank
        return jobs

    def breed(self, stop: Stop) -> float:
        """A round of the memetic algorithm, for plants whose sequences are the answer."""
        control, before = self.space.control, self._relaxed
        control["end_weight"], control["focus"] = self._end_weight, 0.0
        self.space.load(self._jobs)
        scale = self._scale(SEQUENCING, 1.0)
        work = sum(self._add_member(scale) for _ in range(MEMETIC.children) if not stop())
        if better(self._relaxed, before):
            self._decode_sequences(self._jobs)
        return work / SEQUENCING.work_per_second

    def _add_member(self, scale: float) -> float:
        """Anneals a child, or an initial member, and offers it to the population. Gives the work done."""
        population, control, rates = self.elite.population, self.space.control, self._success_rates
        parents, work = population.parents(self.random), MEMETIC.work * self._size**2
        (level,) = self.random.choices(MEMETIC.hot, [MEMETIC.least_chance + rates[hot] for hot in MEMETIC.hot])
        temperatures, weight, length = (level, level * MEMETIC.cooling), 1.0, 1
        if parents is None:
            temperatures, length = MEMETIC.initial_temperatures, MEMETIC.initial_work
            weight = 1.0 if control["minds_makespan"] else self._draw(MEMETIC.initial_end_weight)
        self.space.load(crossover(*parents, self.random) if parents else self._first_jobs)
        control["target"] = min(control["horizon"], self._relaxed[2] - ROUNDS.target_step * control["typical_hours"])
        for progress in np.linspace(0, 1, MEMETIC.slices * length):
            control["temperature"] = scale * geometric(*temperatures, progress)
            control["end_weight"] = self._end_weight * weight ** (1 - progress)
            self._run(SEQUENCING, int(work / MEMETIC.slices))
        rank = (*(round(figure, 6) for figure in self._rank()), float(self._best()["secondary"]))
        joined = population.add(Member.of(self._keep_sequences(), rank, control["packers"] + 1))
        if parents:
            rates[level] += (1 - MEMETIC.smoothing) * (joined - rates[level])
        return work * length

    def restart(self, stop: Stop) -> float:
        """Short rounds of both kinds. The sequences that are best when relaxed are seldom those that decode best."""
        doublings = min(ROUNDS.restart_doublings, self._rounds[IMPROVING] // 2)
        seconds = self._size * IMPROVING.first_seconds * 2**doublings
        self.space.load(self._jobs)
        state = self.space.state
        padded = state.sequences._replace(pace=state.sequences.pace * (1 + ROUNDS.padding * self.random.random()))
        self.space.state = state._replace(sequences=padded)
        self._anneal(SEQUENCING, 2 * self._size * SEQUENCING.first_seconds, stop, descend=True)
        self.space.state = state
        self.space.load(self.space.jobs(BEST))
        self._anneal(IMPROVING, seconds, stop, descend=True)
        self._offer()
        return seconds + 2 * self._size * SEQUENCING.first_seconds

    def improve(self, stop: Stop) -> float:
        """A round from the best decoded solution of all threads."""
        if self.elite.best is None:
            self.decode()
        assert self.elite.best
        self.space.resume(self.elite.best)
        seconds = self._next_length(IMPROVING)
        self._anneal(IMPROVING, seconds, stop, descend=self._rounds[IMPROVING] == 1)
        self._offer()
        return seconds

    def tidy(self, seconds: float, deadline: Deadline) -> None:
        """Looks for fewer changeovers, runs and batches among solutions that are as good as the best."""
        if self.elite.best:
            self.space.resume(self.elite.best)
            self.deadline = deadline
            self.space.control["secondary_weight"] *= ROUNDS.tidy_weight
            self.space.control["target"], self.space.control["end_weight"] = self._best()["makespan"], 0.0
            self._cool(IMPROVING, 0.0, 0.0, seconds, lambda: False, moving_target=False)
            self._offer()

    def _next_length(self, annealing: Annealing) -> float:
        self._rounds[annealing] += 1
        return self._size * min(
            annealing.longest_seconds, annealing.first_seconds * 2 ** min(30, self._rounds[annealing] - 1)
        )

    def _best(self) -> Any:
        return self.space.state.layers.values[BEST]

    def _rank(self) -> tuple[float, ...]:
        best = self._best()
        return float(best["fault"] + best["overrun"]), float(best["primary"]), float(best["makespan"])

    def _draw(self, limits: tuple[float, float]) -> float:
        return geometric(*limits, self.random.random())

    def _run(self, annealing: Annealing, work: int, samples: int = 0) -> None:
        state = self.space.state
        if annealing is SEQUENCING:
            anneal_sequences(state.sequences, state.layers, work, samples)
        else:
            improve(*state, work, samples)

    def _anneal(self, annealing: Annealing, seconds: float, stop: Stop, descend: bool) -> None:
        """It may first `descend`, as the moves of a poor solution say little of those of a good one."""
        control = self.space.control
        control["end_weight"] = self._end_weight * self._draw(annealing.end_weight)
        control["focus"] = annealing.focus
        if descend:
            self._cool(annealing, 0.0, 0.0, ROUNDS.descent_share * seconds, stop)
        hot = self._scale(annealing, seconds) * self._draw(annealing.hot)
        self._cool(annealing, hot, hot * annealing.cooling, seconds * (1 - ROUNDS.descent_share * descend), stop)

    def _scale(self, annealing: Annealing, seconds: float) -> float:
        """Of temperatures, from a sample of the moves of the solution in hand."""
        control, samples = self.space.control, self.space.state.layers.samples[: annealing.samples]
        self._aim()
        if annealing is SEQUENCING:
            # Once packers are balanced, the excess over the target would swamp what the changeovers add.
            control["target"] = control["horizon"]
        self._weigh_lateness(annealing, 0.0)
        samples[:], control["temperature"] = 0.0, 0.0
        seconds = min(ROUNDS.sampling_share * seconds, ROUNDS.longest_sampling_seconds)
        self._run(annealing, int(seconds * annealing.work_per_second), annealing.samples)
        worse = samples[(samples > 1e-9 * self._end_weight) & (samples < FAR)]
        return (
            float(np.quantile(worse, annealing.quantile)) if len(worse) else self._end_weight * control["typical_hours"]
        )

    def _weigh_lateness(self, annealing: Annealing, progress: float) -> None:
        first = min(1.0, annealing.first_late_hours * self._hour_per_late_hour)
        self.space.control["late_weight"] = self._late_weight * first ** max(0.0, 1 - progress / ROUNDS.late_ramp)

    def _aim(self) -> None:
        control, best = self.space.control, self._best()
        makespan = best["makespan"] if best["fault"] < math.inf else self._relaxed[-1]
        control["target"] = min(control["horizon"], makespan - ROUNDS.target_step * control["typical_hours"])

    def _cool(
        self, annealing: Annealing, hot: float, cold: float, seconds: float, stop: Stop, moving_target: bool = True
    ) -> None:
        slices = max(ROUNDS.least_slices, int(seconds / ROUNDS.slice_seconds))
        for progress in progress_of(slices, self.deadline):
            self.space.control["temperature"] = geometric(hot, cold, progress)
            self._weigh_lateness(annealing, progress if hot else 1.0)
            if moving_target:
                self._aim()
            self._run(annealing, 1 + int(seconds * annealing.work_per_second / slices))
            if annealing is IMPROVING and self.incumbent.best is None and self._rank()[0] == 0:
                self._offer()
            if self.deadline.expired or stop():
                break

    def _offer(self) -> None:
        incumbent, (fault, overrun) = self.incumbent, (float(self._best()[name]) for name in ("fault", "overrun"))
        known = self.elite.best
        self.elite.offer(snapshot := self.space.snapshot())
        figures = zip(snapshot.rank[:3], known.rank, strict=False) if known else ()
        hopeless = any(a > b + ROUNDS.timing_gain * abs(b) + 1e-6 for a, b in figures)
        if known and self.elite.best is not snapshot and (hopeless or snapshot.rank == known.rank):
            return
        if fault < 1e-6:
            incumbent.offer_decoded(self.space.schedule(), overrun)
