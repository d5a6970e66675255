"""The relaxation in which work is a fluid: any share of a job may go to any of its lines, at any time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from ewo_cli.scheduling.bounds.capacity import Machine
from ewo_cli.scheduling.bounds.lp import LinearProgram
from ewo_cli.scheduling.bounds.weighted import SharedLines
from ewo_cli.scheduling.bounds.workload import Workload, last_pack_by
from ewo_cli.scheduling.problem import Item, OpenOrder, SharedResource
from ewo_cli.solvers.deadline import Deadline

PERIODS = 60
MOST_COLUMNS = 15_000


@dataclass(frozen=True)
class LeastCost:
    bound: float
    multipliers: dict[int, float]  # by product: what making it adds to the cost


def least_cost(workload: Workload, deadline: Deadline) -> LeastCost | None:
    """Of lateness, shortage and batches. Under `output`, each unit of demand that is not met costs 1."""
    flow = _FluidProgram(workload)
    if not flow.times or not (dual := flow.build().solve(deadline)):
        return None
    return LeastCost(dual.bound, {index: float(dual.multipliers[rows].sum()) for index, rows in flow.covered.items()})


class _FluidProgram:
    """The share of each order that each packer makes in each period, and what that takes of mixers, tanks and crews."""

    def __init__(self, workload: Workload) -> None:
        self.workload, self.problem, self.program = workload, workload.problem, LinearProgram()
        self.packers = SharedLines(workload.packing)
        self.parts = [(item, *part) for item in workload.items for part in self._parts(item)]
        self.times = self._times()
        self.covered: dict[int, list[int]] = defaultdict(list)  # by product: the rows of its orders

    def _parts(self, item: Item) -> Iterator[tuple[float, OpenOrder, float | None]]:
        """Each order's quantity and its cost per unit unmade, then any surplus."""
        worth, before = item.shortage_cost, 0.0
        for order in (*item.orders, OpenOrder(item.total, math.inf, 0.0)):
            for through in (min(order.through, item.demand), order.through):
                if (through := min(through, item.total)) > before:
                    is_free = through > item.demand and worth is not None
                    yield through - before, order, 0.0 if is_free else worth
                    before = through

    def _times(self) -> list[float]:
        """The edges of the periods, or none if even a few would be too many."""
        horizon, jobs = self.problem.horizon, self.workload.packing.job
        columns = sum(len(jobs[item.index].rates) for item, *_ in self.parts)
        columns += sum(len(job.rates) + 1 for job in self.workload.mixing.jobs)
        count = min(PERIODS, MOST_COLUMNS // max(1, columns))
        dues = sorted({order.due for _, _, order, _ in self.parts if 0 < order.due < horizon})
        if not count or not self.parts:
            return []
        edges = dues[:: math.ceil(len(dues) / max(1, count // 2)) or 1] if count > 1 else []
        if self.problem.soft_due and any(order.due < horizon for _, _, order, _ in self.parts):
            # Little is packed after all the work could have been done twice over.
            lines = (*self.workload.packing.lines.values(), *self.workload.mixing.lines.values())
            busy = max(sum(job.hours / len(job.rates) for job in line.jobs) for line in lines)
            last = max(w.time_for(2 * busy) for w in self.packers.open.values()) if busy else horizon
            edges += np.linspace(0, min(horizon, last), max(1, count - len(edges))).tolist()
        return sorted({0.0, *edges, horizon})

    def build(self) -> LinearProgram:
        program, periods = self.program, list(pairwise(self.times))
        worked = {
            line: [program.row(machine.done_by(end) - machine.done_by(start)) for start, end in periods]
            for line, machine in self.packers.open.items()
        }
        carried = self._hours_rows(self.packers, 0.0)
        crews = [
            [program.row(_available(resource, *period)) for period in periods] for resource in self.problem.resources
        ]
        mixed, drawn = ({}, {}) if self.problem.only_packs else (self._mixing_rows(), self._tank_rows())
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
                machine = Machine(self.problem.units[line].calendar, self.workload.packing.start(job, line))
                hours, needs = quantity / rate, self.problem.units[line].needs["pack"]
                with_changeover = self.packers.hours(job, line, quantity, quantity / item.total)
                draws = [(row, quantity) for row in drawn.get((item, line), ())]
                for k, (start, end) in enumerate(periods):
                    if (room := machine.done_by(min(end, by)) - machine.done_by(start)) > 0:
                        first = machine.calendar.start_at(machine.calendar.open_by(max(start, machine.start)))
                        cost = weight * (first - order.due + lead) if first >= order.due else 0.0
                        rows = [(covered, -1.0), (worked[line][k], hours), (carried[line][k], with_changeover), *draws]
                        rows += [(crews[resource][k], amount * hours) for resource, amount in needs.items()]
                        rows += [(mixed[item][k], quantity)] if mixed else []
                        program.column(cost, min(1.0, room / hours * (1 + 1e-9)), rows)
        return program

    @staticmethod
    def _share_of(item: Item, quantity: float, order: OpenOrder) -> float:
        """Of its order. That is less than all only where a due time holds for a surplus too."""
        before = max((other.through for other in item.orders if other.through < order.through), default=0.0)
        return quantity / (order.through - before)

    def _carried_rows(self, by_then: list[float], most: float) -> list[int]:
        """One for each period, for what is there by its end. What a period leaves carries over."""
        rows = [self.program.row(now - before) for before, now in pairwise([0.0, *by_then])]
        for this, following in pairwise(rows):
            self.program.column(0.0, most, ((this, 1.0), (following, -1.0)))
        return rows

    def _hours_rows(self, lines: SharedLines, lag: float) -> dict[int, list[int]]:
        """By line: its hours until so long before each period ends. A changeover may lie in any earlier period."""
        by_then = {
            k: [w.done_by(end - lag) + lines.spared[k] for end in self.times[1:]] for k, w in lines.working.items()
        }
        return {line: self._carried_rows(hours, hours[-1]) for line, hours in by_then.items()}

    def _mixing_rows(self) -> dict[Item, list[int]]:
        """By product and period: what has been mixed and aged, less what has been drawn."""
        workload, rows = self.workload, {}
        mixers = SharedLines(workload.mixing)
        hours = self._hours_rows(mixers, min(item.base.ageing for item in workload.items))
        for item in workload.items:
            base, most, supply = item.base, item.total, workload.supply[item.base]
            rows[item] = self._carried_rows([supply] * (len(self.times) - 1), supply + most)
            for job in filter(None, [workload.mixing.job.get(base.index)]):
                for line, (k, end) in product(job.rates, enumerate(self.times[1:])):
                    if end >= workload.first_batch[base.index] + base.ageing:
                        weights = ((rows[item][k], -most), (hours[line][k], mixers.hours(job, line, most)))
                        self.program.column(0.0, 1.0, weights)
        return rows

    def _tank_rows(self) -> dict[tuple[Item, int], list[int]]:
        """By product and packer: the rows from which its packs draw. That of all tanks, and that of its own piping."""
        workload, problem, program = self.workload, self.problem, self.program
        drawn: dict[tuple[Item, int], list[int]] = {}
        hours = [program.row(len(g.tanks) * (problem.horizon + g.clean_hours)) for g in problem.groups]
        for item in workload.items:
            base, packers = item.base, item.packers
            supply, groups = workload.supply[base], {index: problem.groups[index] for index in base.least}
            held = program.row(supply)
            piped = {k: program.row(supply) for k in packers if any(k not in group.piped for group in groups.values())}
            drawn |= {(item, line): [held, *([piped[line]] if line in piped else [])] for line in packers}
            if not (job := workload.mixing.job.get(base.index)):
                continue
            enough, largest = program.row(-workload.fewest_batches(base)), workload.largest_batch(base)
            per_unit = 1 / max(job.rates.values()) + 1 / workload.draw_rate[base]
            for index, group in groups.items():
                # Two columns: the batches in this group, and the tankfuls that they add up to.
                batches, size = program.row(0.0), min(largest, group.capacity)
                count = item.total / size + 1
                weights = [(batches, -1.0), (enough, -1.0), (hours[index], base.ageing + group.clean_hours)]
                program.column(problem.costs.batch, count, weights)
                weights = [(batches, 1.0), (held, -size), (hours[index], size * per_unit)]
                program.column(0.0, count, weights + [(row, -size) for k, row in piped.items() if k in group.piped])
        return drawn


def _available(resource: SharedResource, start: float, end: float) -> float:
    """Its capacity over a period, in hours."""
    steps = pairwise([*resource.steps, (math.inf, 0.0)])
    return sum(size * max(0.0, min(end, until) - max(start, since)) for (since, size), (until, _) in steps)
