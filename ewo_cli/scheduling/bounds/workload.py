"""The problem as the relaxations see it: two stages, each with jobs to share among its lines."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ewo_cli.scheduling.bounds.capacity import Machine, time_for
from ewo_cli.scheduling.instance.changeovers import Matrix
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.problem import Base, Item, Problem, Unit

Vector = NDArray[np.float64]

MAX_POOLS = 200


@dataclass(frozen=True, eq=False)
class StageJob:
    """A product on the packers, or on the mixers."""

    index: int  # of its material
    name: str
    needed: float  # 0 if it may be left out
    rates: dict[int, float]  # by line
    ready: float  # it starts no sooner
    tail: float  # the least time from its end to the end of the schedule
    whole: bool  # it is one run on one line

    @property
    def hours(self) -> float:
        """On its fastest line."""
        return self.needed / max(self.rates.values())


@dataclass(frozen=True)
class OptionalJob:
    """A job of which any part may be left out."""

    quantity: float
    worth: float  # per unit


def lines_for(jobs: list[StageJob]) -> list[int]:
    return sorted({line for job in jobs for line in job.rates})


class Sequencing:
    """What comes before each job that one line can run. Row and column k are those of `jobs[k]`."""

    def __init__(self, unit: Unit, jobs: list[StageJob]) -> None:
        self.unit, self.jobs = unit, jobs
        self.position = {job.index: k for k, job in enumerate(jobs)}
        self.materials = np.array(list(self.position), np.int64)

    def between(self, matrix: NDArray[np.generic]) -> Matrix:
        """Infinite from a job to itself."""
        part = matrix[np.ix_(self.materials, self.materials)].astype(float, copy=False)
        np.fill_diagonal(part, np.inf)
        return part

    def from_last(self, matrix: NDArray[np.generic]) -> Vector:
        last = self.unit.last
        return np.zeros(len(self.jobs)) if last is None else matrix[last, self.materials].astype(float)

    def hours(self) -> Matrix:
        """The open hours between two jobs. A cleaning adds to them only where no downtime could hold it."""
        unit, hours = self.unit, self.between(self.unit.changeover)
        first = min(job.ready for job in self.jobs)
        if unit.clean_hours and all(opens <= first for _, opens in unit.calendar.closed):
            hours = np.maximum(hours, np.minimum(self.between(unit.transitions.clean), 1.0) * unit.clean_hours)
        return hours

    @cached_property
    def way_in(self) -> Vector:
        """The shortest changeover to each job from another."""
        return self.hours().min(axis=0)

    @cached_property
    def first(self) -> Vector:
        """In open hours: the earliest start of each job as the line's first."""
        unit = self.unit
        return np.maximum(unit.calendar.open_by(unit.free_at) + self.from_last(unit.changeover), self.heads)

    @cached_property
    def heads(self) -> Vector:
        """In open hours: when each job and the line are both ready."""
        return np.array([self.unit.calendar.open_by(max(job.ready, self.unit.ready_at)) for job in self.jobs])

    @cached_property
    def starts(self) -> list[float]:
        """By the clock: the earliest start of each job, in any place."""
        hours = np.minimum(self.first, np.maximum(self.first.min() + self.way_in, self.heads))
        return [self.unit.calendar.start_at(each) for each in hours.tolist()]


class Stage:
    def __init__(self, problem: Problem, task: Task, jobs: Sequence[StageJob]) -> None:
        self.problem, self.task, self.jobs = problem, task, [job for job in jobs if job.rates]
        self.needed = [job for job in self.jobs if job.needed > 0]
        self.job = {job.index: job for job in self.jobs}
        on_line = defaultdict(list)
        for job in self.jobs:
            for line in job.rates:
                on_line[line].append(job)
        self.lines = {line: Sequencing(problem.units[line], on_line[line]) for line in sorted(on_line)}

    def start(self, job: StageJob, line: int) -> float:
        return self.lines[line].starts[self.lines[line].position[job.index]]

    def machines(self, job: StageJob) -> list[Machine]:
        """Its lines, if they had nothing else to do."""
        units = self.problem.units
        return [Machine(units[line].calendar, self.start(job, line), rate) for line, rate in job.rates.items()]

    def time_for(self, job: StageJob, quantity: float) -> float:
        machines = self.machines(job)
        return min(machine.time_for(quantity) for machine in machines) if job.whole else time_for(machines, quantity)

    def most_by(self, job: StageJob, time: float) -> float:
        made = [machine.done_by(time) for machine in self.machines(job)]
        return max(made) if job.whole else sum(made)


def pools(choices: Sequence[frozenset[int]]) -> list[frozenset[int]]:
    """The sets of lines or tanks worth bounding: those that some job chooses from, and the ones these link up to."""
    distinct = [choice for choice in dict.fromkeys(choices) if choice]
    return list(dict.fromkeys([*linked(distinct), *distinct]))[:MAX_POOLS]


def linked(choices: Sequence[frozenset[int]]) -> list[frozenset[int]]:
    """The smallest sets of which no two share a job."""
    found: list[frozenset[int]] = []
    for choice in dict.fromkeys(choices):
        found = [pool for pool in found if not pool & choice] + [choice.union(*(p for p in found if p & choice))]
    return found


def lacking(problem: Problem, line: int, task: Task) -> list[int]:
    """The resources of which a line's task needs more than there ever is."""
    amounts = problem.units[line].needs.get(task, {})
    return [k for k, amount in amounts.items() if more(amount, max(size for _, size in problem.resources[k].steps))]


def piped_lines(problem: Problem, base: Base) -> frozenset[int]:
    groups = {*base.least, *(given.group for given in base.given)}
    return frozenset().union(*(problem.groups[group].piped for group in groups))


def last_pack_by(problem: Problem, item: Item) -> float:
    """A surplus beyond its orders has no due time."""
    return problem.finish_by(item) if item.orders and not more(item.total, item.orders[-1].through) else problem.horizon


class Workload:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.items = [item for item in problem.active if item.packers]
        self.item = {item.index: item for item in self.items}
        # The fastest that a packer can empty a tank.
        self.draw_rate = {item.base: max(item.packers.values(), default=0.0) for item in problem.items}
        self.supply = {item.base: sum(given.supply for given in item.base.given) for item in problem.items}
        bases = (item.base for item in problem.items)
        self.bases = [base for base in bases if base.mixers and base.least and base.to_mix > 0]
        self.mixing = Stage(problem, "mix", [self._mixing(base) for base in self.bases])
        self.first_batch = {base.index: self._first_batch(base) for base in self.bases}
        self.packing = Stage(problem, "pack", [self._packing(item) for item in self.items])

    def _usable(self, base: Base, rates: dict[int, float], task: Task) -> dict[int, float]:
        """A job that no line can run is an obstacle, and keeps its lines here."""
        problem = self.problem
        piped = rates if problem.only_packs else piped_lines(problem, base)
        usable = {line: rate for line, rate in rates.items() if line in piped and not lacking(problem, line, task)}
        return usable or rates

    def _mixing(self, base: Base) -> StageJob:
        item, to_mix = self.item.get(base.index), base.to_mix
        needed = to_mix if item and item.is_required and to_mix > 1e-7 * (to_mix + self.supply[base]) else 0.0
        pack = min(base.least.values()) / self.draw_rate[base] if item else 0.0
        rates = self._usable(base, base.mixers, "mix")
        return StageJob(base.index, base.name, needed, rates, base.release, base.ageing + pack, whole=False)

    def _first_batch(self, base: Base) -> float:
        """The earliest end of mixing."""
        job, ends = self.mixing.job[base.index], []
        for line, rate in job.rates.items():
            unit, hours, start = self.problem.units[line], min(base.least.values()) / rate, self.mixing.start(job, line)
            if start + hours > unit.cleaned_at + unit.clean_every + 1e-5:
                start = max(start, unit.ready_at + unit.clean_hours)
            ends.append(unit.calendar.fit(start, hours) + hours)
        return min(ends)

    def _packing(self, item: Item) -> StageJob:
        problem, base = self.problem, item.base
        supplied = [given.frozen.pack_start if given.frozen else given.mix_end + base.ageing for given in base.given]
        supplied.append(0.0 if problem.only_packs else self.first_batch.get(base.index, math.inf) + base.ageing)
        whole = problem.single_campaign or (not problem.only_packs and self.most_packs(item) <= 1)
        needed = item.total if item.is_required else 0.0
        rates = self._usable(base, item.packers, "pack")
        return StageJob(item.index, item.name, needed, rates, max(item.pack_release, min(supplied)), 0.0, whole)

    def most_packs(self, item: Item) -> float:
        base = item.base
        least = min(base.least.values(), default=math.inf)
        if least <= 0:
            return math.inf
        return len(base.given) + math.floor(max(0.0, base.to_mix) / least * (1 + 1e-6))

    def largest_batch(self, base: Base) -> float:
        """It is a tankful, mixed between two cleanings and packed while it keeps."""
        units = self.problem.units
        sizes = [
            max(self.problem.groups[group].capacity for group in base.least),
            max(rate * (units[line].clean_every + 1e-5) for line, rate in base.mixers.items()),
        ]
        if base.max_hold < math.inf:
            sizes.append(self.draw_rate[base] * (base.max_hold - base.ageing + 1e-4))
        return max(min(sizes), 1e-6 * sizes[0])

    def fewest_batches(self, base: Base) -> int:
        return math.ceil(self.mixing.job[base.index].needed / self.largest_batch(base) * (1 - 1e-7))

    def to_mix_for(self, item: Item, quantity: float) -> float:
        """What must be mixed before so much of a product is packed."""
        given = self.supply[item.base]
        return quantity - given if more(quantity, given) and not self.problem.only_packs else 0.0

    def time_for(self, item: Item, quantity: float) -> float:
        """The earliest that so much of a product can be packed, with the plant to itself."""
        end, everything = self.packing.time_for(self.packing.job[item.index], quantity), not more(item.total, quantity)
        if (to_mix := self.to_mix_for(item, quantity)) and (job := self.mixing.job.get(item.base.index)):
            end = max(end, self.mixing.time_for(job, to_mix) + (job.tail if everything else item.base.ageing))
        frozen = (pack for given in item.base.given if everything and given.frozen for pack in given.frozen.packs)
        return max([end, *(pack.end for pack in frozen)])

    def most_by(self, item: Item, time: float) -> float:
        """The most of a product that can be packed by then, with the plant to itself."""
        most = min(item.total, self.packing.most_by(self.packing.job[item.index], time))
        if self.problem.only_packs:
            return most
        job = self.mixing.job.get(item.base.index)
        mixed = self.mixing.most_by(job, time - item.base.ageing) if job else 0.0
        return min(most, mixed + self.supply[item.base])
