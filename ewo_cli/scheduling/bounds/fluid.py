"""Relaxations in which work is a fluid: any share of a job may go to any of its lines, at any time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ewo_cli.scheduling.bounds.capacity import Worker, time_for, with_cleanings
from ewo_cli.scheduling.bounds.limit import Limit
from ewo_cli.scheduling.bounds.load import overloaded, pool_workers
from ewo_cli.scheduling.bounds.lp import LinearProgram
from ewo_cli.scheduling.bounds.workload import Job, Stage, Workload, last_pack_by
from ewo_cli.scheduling.problem import Base, Item, Milestone, Pool
from ewo_cli.solvers.deadline import Deadline

PERIODS = 60
MOST_COLUMNS = 15_000
# The weights of lines depend on how long each is open, and so on the limit that they give.
ROUNDS = 2


class _Lines:
    """A stage's lines. Each share of a job brings that share of its shortest changeover along."""

    def __init__(self, stage: Stage) -> None:
        problem, self.stage = stage.problem, stage
        self.way_in = {k: np.where(s.way_in < np.inf, s.way_in, 0.0) for k, s in stage.lines.items()}
        # The first job on a line needs none, and each cleaning may hide one.
        self.spared = {line: float(hours.max()) for line, hours in self.way_in.items()}
        self.open = pool_workers(stage, list(stage.lines), stage.jobs)
        self.working = {
            line: with_cleanings(problem.units[line], worker, problem.horizon, self.spared[line])
            for line, worker in self.open.items()
        }

    def hours(self, job: Job, line: int, quantity: float, share: float = 1.0) -> float:
        return quantity / job.rates[line] + share * self.way_in[line][self.stage.lines[line].position[job.index]]


def weighted_limit(stage: Stage, makespan: float, deadline: Deadline) -> Limit | None:
    """A pool's limit in which each line's hours have a weight: the multiplier of its row in the assignment LP."""
    if not any(len(job.rates) > 1 for job in stage.needed) or sum(len(j.rates) for j in stage.needed) > MOST_COLUMNS:
        return None
    lines, tail, best = _Lines(stage), min(job.tail for job in stage.needed), None
    hours = [{line: lines.hours(job, line, job.needed) for line in job.rates} for job in stage.needed]
    for _ in range(ROUNDS):
        program = LinearProgram()
        rows = {
            k: program.row(worker.done_by(makespan - tail) + lines.spared[k]) for k, worker in lines.working.items()
        }
        longest = sum(max(own.values()) for own in hours) + makespan + max(lines.spared.values())
        # Every line runs over by the same hours, from as far below 0 as could matter.
        program.column(-1.0, longest, ((row, 1.0) for row in rows.values()))
        program.column(1.0, longest, ((row, -1.0) for row in rows.values()))
        for own in hours:
            covered = program.row(-1.0)
            for line, taken in own.items():
                program.column(0.0, 2.0, ((covered, -1.0), (rows[line], taken)))
        if not (dual := program.solve(deadline)):
            break
        weights = {line: float(dual.multipliers[row]) for line, row in rows.items()}
        work = sum(min(weights[line] * taken for line, taken in own.items()) for own in hours)
        work -= sum(weight * lines.spared[line] for line, weight in weights.items())
        busy = {line: lines.working[line]._replace(rate=weight) for line, weight in weights.items() if weight > 0}
        if work <= 0 or not makespan < (end := time_for(busy.values(), work) + tail) < math.inf:
            break
        best, makespan = overloaded(stage, busy, end), end
    return best


@dataclass(frozen=True)
class LeastCost:
    bound: float
    multipliers: dict[int, float]  # by product: what making it adds to the cost


def least_cost(workload: Workload, deadline: Deadline) -> LeastCost | None:
    """Of lateness, shortage and batches. Under `output`, each unit of the active products that is not made costs 1."""
    flow = _Flow(workload)
    if not flow.times or not (dual := flow.build().solve(deadline)):
        return None
    return LeastCost(dual.bound, {index: float(dual.multipliers[rows].sum()) for index, rows in flow.covered.items()})


class _Flow:
    """The share of each order that each packer makes in each period, and what that takes of mixers, tanks and crews."""

    def __init__(self, workload: Workload) -> None:
        self.workload, self.problem, self.program = workload, workload.problem, LinearProgram()
        self.packers = _Lines(workload.packing)
        self.parts = [(item, *part) for item in workload.items for part in self._parts(item)]
        self.times = self._times()
        self.covered: dict[int, list[int]] = defaultdict(list)  # by product: the rows of its orders

    def _parts(self, item: Item) -> Iterator[tuple[float, Milestone, float | None]]:
        """Each order's quantity and its cost per unit unmade, then any surplus."""
        worth, before = 1.0 if self.problem.objective == "output" else item.shortage_cost, 0.0
        for order in (*item.orders, Milestone(item.total, math.inf, 0.0)):
            for through in (min(order.through, item.demand), order.through):
                if (through := min(through, item.total)) > before:
                    is_free = through > item.demand and worth is not None and self.problem.soft_due
                    yield through - before, order, 0.0 if is_free else worth
                    before = through

    def _times(self) -> list[float]:
        """The edges of the periods, or none if even a few would be too many."""
        horizon, jobs = self.problem.horizon, self.workload.packing.job
        count = min(PERIODS, MOST_COLUMNS // max(1, sum(len(jobs[item.index].rates) for item, *_ in self.parts)))
        dues = sorted({order.due for _, _, order, _ in self.parts if 0 < order.due < horizon})
        if not count or not self.parts:
            return []
        edges = dues[:: math.ceil(len(dues) / max(1, count // 2)) or 1] if count > 1 else []
        if self.problem.soft_due and any(order.due < horizon for _, _, order, _ in self.parts):
            # Little is packed after all the work could have been done twice over.
            busy = max(sum(j.hours / len(j.rates) for j in s.jobs) for s in self.workload.packing.lines.values())
            last = max(w.time_for(2 * busy) for w in self.packers.open.values()) if busy else horizon
            edges += np.linspace(0, min(horizon, last), max(1, count - len(edges))).tolist()
        return sorted({0.0, *edges, horizon})

    def build(self) -> LinearProgram:
        program, periods = self.program, list(pairwise(self.times))
        worked, carried = self._packer_rows(periods)
        crews = [[program.row(_available(pool, *period)) for period in periods] for pool in self.problem.pools]
        drawn = {} if self.problem.only_packs else self._base_rows()
        for item, quantity, order, worth in self.parts:
            job, covered = self.workload.packing.job[item.index], program.row(-1.0)
            self.covered[item.index].append(covered)
            if worth is not None:
                program.column(worth * quantity, 1.0, [(covered, -1.0)])
            by = self.problem.horizon if self.problem.soft_due else min(order.due, last_pack_by(self.problem, item))
            # On average its units are packed at least half its packing time before it is done.
            lead = quantity / (max(job.rates.values()) if job.whole else sum(job.rates.values())) / 2
            weight = order.late_cost * self._share_of(item, quantity, order) if self.problem.soft_due else 0.0
            for line, rate in job.rates.items():
                worker = Worker(self.problem.units[line].calendar, self.workload.packing.start(job, line))
                hours, needs = quantity / rate, self.problem.units[line].needs["pack"]
                with_changeover = self.packers.hours(job, line, quantity, quantity / item.total)
                draws = [(row, quantity * item.per_unit) for row in drawn.get((item.base, line), ())]
                for k, (start, end) in enumerate(periods):
                    if (room := worker.done_by(min(end, by)) - worker.done_by(start)) > 0:
                        first = worker.calendar.start_at(worker.calendar.open_by(max(start, worker.start)))
                        cost = weight * (first - order.due + lead) if first >= order.due else 0.0
                        rows = [(covered, -1.0), (worked[line][k], hours), (carried[line][k], with_changeover), *draws]
                        rows += [(crews[pool][k], amount * hours) for pool, amount in needs.items()]
                        program.column(cost, min(1.0, room / hours * (1 + 1e-9)), rows)
        return program

    @staticmethod
    def _share_of(item: Item, quantity: float, order: Milestone) -> float:
        """Of its order. That is less than all only where a due time holds for a surplus too."""
        before = max((other.through for other in item.orders if other.through < order.through), default=0.0)
        return quantity / (order.through - before)

    def _packer_rows(self, periods: list[tuple[float, float]]) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
        """Packing fits in each period. Changeovers and cleanings may lie earlier, so with them hours carry over."""
        program, worked, carried = self.program, {}, {}
        for line, worker in self.packers.open.items():
            working, spared = self.packers.working[line], self.packers.spared[line]
            worked[line] = [program.row(worker.done_by(end) - worker.done_by(start)) for start, end in periods]
            carried[line] = [
                program.row(working.done_by(end) - (working.done_by(start) if start else -spared))
                for start, end in periods
            ]
            for this, following in pairwise(carried[line]):
                program.column(0.0, self.problem.horizon + spared, ((this, 1.0), (following, -1.0)))
        return worked, carried

    def _base_rows(self) -> dict[tuple[Base, int], list[int]]:
        """By base and packer: the rows from which its packs draw. Those of all packers, and of its own piping."""
        workload, problem, program = self.workload, self.problem, self.program
        drawn: dict[tuple[Base, int], list[int]] = {}
        mixers = _Lines(workload.mixing)
        mixer_rows = {k: program.row(w.done_by(problem.horizon) + mixers.spared[k]) for k, w in mixers.working.items()}
        tank_rows = [program.row(len(g.tanks) * (problem.horizon + g.clean_hours)) for g in problem.groups]
        for base in dict.fromkeys(item.base for item in workload.items):
            products, supply = workload.products_of[base.index], workload.supply[base]
            mixed, held = program.row(supply), program.row(supply)
            packers = sorted({line for item in products for line in item.packers})
            piped = {
                k: program.row(supply) for k in packers if any(k not in problem.groups[g].piped for g in base.least)
            }
            drawn |= {(base, line): [mixed, held, *([piped[line]] if line in piped else [])] for line in packers}
            if not (job := workload.mixing.job.get(base.index)):
                continue
            most = sum(item.total * item.per_unit for item in products)
            for line in job.rates:
                program.column(0.0, 1.0, ((mixed, -most), (mixer_rows[line], mixers.hours(job, line, most))))
            enough, largest = program.row(-workload.fewest_batches(base)), workload.largest_batch(base)
            per_unit = 1 / max(job.rates.values()) + 1 / workload.draw_rate[base]
            for index in base.least:
                group, size = problem.groups[index], min(largest, problem.groups[index].capacity)
                batches, count = program.row(0.0), most / size + 1
                weights = [(batches, -1.0), (enough, -1.0), (tank_rows[index], base.ageing + group.clean_hours)]
                program.column(problem.costs.batch, count, weights)
                weights = [(batches, 1.0), (held, -size), (tank_rows[index], size * per_unit)]
                program.column(0.0, count, weights + [(row, -size) for k, row in piped.items() if k in group.piped])
        return drawn


def _available(pool: Pool, start: float, end: float) -> float:
    """Its capacity over a period, in hours."""
    steps = pairwise([*pool.steps, (math.inf, 0.0)])
    return sum(size * max(0.0, min(end, until) - max(start, since)) for (since, size), (until, _) in steps)
