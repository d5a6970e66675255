"""The peer for schedules: a plain disjunctive CP-SAT model, with default settings and no bound or search of ewo's.

Batch sizes are fixed beforehand. Each batch chooses a mixer, a tank and a packer, and each pair on a line has an order
literal. Time is in whole minutes, and each task is written with its exact times inside the minutes that it was given.
CP-SAT finds far less with circuits or a finer grid. The model holds only some schedules, so its bound is not reported.

    python -m benchmarks.plain_cpsat INSTANCE --out DIR --time-limit SECONDS
"""

from __future__ import annotations

import csv
import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, CpModel, CpSolver, IntVar, LinearExpr

from benchmarks.peer import NOTHING_FOUND, REFUSED, request
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.schema import Line, Product, Stage
from ewo_cli.solvers.cores import usable_cores

_ROUNDING = 1e-6
_LATE_COST_DIGITS = 2
_BATCH_COLUMNS = (
    *("batch", "product", "quantity", "mixer", "mix_start", "mix_end"),
    *("tank", "packer", "pack_start", "pack_end"),
)


def minutes_up(hours: float) -> int:
    return math.ceil(hours * 60 - _ROUNDING)


def minutes_down(hours: float) -> int:
    return math.floor(hours * 60 + _ROUNDING)


@dataclass(eq=False)
class Task:
    """The mixing or packing of one batch."""

    product: str
    start: IntVar
    end: IntVar
    preceded_by: float  # the quantity before it in an unbroken run
    on: dict[str, IntVar] = field(default_factory=dict)
    # For each line, the start and end counted in its open time.
    worked: dict[str, tuple[IntVar, IntVar]] = field(default_factory=dict)


@dataclass
class Batch:
    quantity: float
    mix: Task | None  # None for opening stock
    mix_end: IntVar | int
    pack: Task
    in_tank: dict[str, IntVar]


class PlainModel:
    def __init__(self, plant: Plant) -> None:
        self.plant, self.model, self.horizon = plant, CpModel(), minutes_down(plant.horizon_hours)
        self.calendars, self.changeovers = calendars(plant), Changeovers(plant)
        self.rates = {(row.line, row.product): row.rate for row in plant.rates if row.rate}
        self.tasks: dict[str, list[Task]] = defaultdict(list)
        self.intervals: dict[str, list[Any]] = defaultdict(list)
        self.batches: dict[str, list[Batch]] = defaultdict(list)
        self.cleanings: list[tuple[Line, LinearExpr, IntVar]] = []
        self.makespan = self.time()
        for product in plant.products:
            self.add_batches(product)
        for line in plant.lines:
            self.add_changeovers(line)
            self.add_cleanings(line)
        for tank in plant.tanks:
            for start, end in self.calendars[tank.tank].closed:
                first, last = minutes_down(start), minutes_up(end)
                self.intervals[tank.tank].append(self.model.new_interval_var(first, last - first, last, ""))
        for intervals in self.intervals.values():
            self.model.add_no_overlap(intervals)
        self.add_objective()

    def time(self) -> IntVar:
        return self.model.new_int_var(0, self.horizon, "")

    def open_time(self, line: str, clock: IntVar, present: IntVar) -> IntVar:
        calendar = self.calendars[line]
        if not calendar.closed:
            return clock
        worked, windows = self.time(), []
        for (opens, closes), lost in zip(calendar.windows, calendar.lost, strict=True):
            windows.append(inside := self.model.new_bool_var(""))
            last = minutes_down(min(closes, self.plant.horizon_hours))
            self.model.add(clock >= minutes_up(opens)).only_enforce_if(inside)
            self.model.add(clock <= last).only_enforce_if(inside)
            self.model.add(worked == clock - minutes_up(lost)).only_enforce_if(inside)
        self.model.add_exactly_one([*windows, ~present])
        return worked

    def task(self, product: str, quantity: float, stage: Stage, preceded_by: float = 0.0) -> Task:
        model, task = self.model, Task(product, self.time(), self.time(), preceded_by)
        for line in (row.line for row in self.plant.lines if row.stage == stage and (row.line, product) in self.rates):
            rate, present = self.rates[line, product], model.new_bool_var("")
            work = minutes_up((preceded_by + quantity) / rate) - minutes_down(preceded_by / rate)
            start, end = self.open_time(line, task.start, present), self.open_time(line, task.end, present)
            model.add(end == start + work).only_enforce_if(present)
            if stage == "mix":
                self.intervals[line].append(model.new_optional_interval_var(task.start, work, task.end, present, ""))
            task.on[line], task.worked[line] = present, (start, end)
            self.tasks[line].append(task)
        model.add_exactly_one(task.on.values())
        return task

    def batch_sizes(self, product: Product, to_mix: float) -> list[float]:
        """As few equal batches as fit the median tank."""
        size = statistics.median_high(tank.capacity for tank in self.plant.tanks if tank.takes(product.product))
        count = max(0, math.ceil(to_mix / size - 1e-9))
        return [size if self.plant.full_tanks else to_mix / count for _ in range(count)]

    def tanks_for(self, product: Product, quantity: float) -> list[str]:
        share = 1.0 if self.plant.full_tanks else self.plant.min_fill
        whole = quantity == product.demand and not self.plant.full_tanks
        return [
            tank.tank
            for tank in self.plant.tanks
            if tank.takes(product.product) and (0 if whole else share * tank.capacity) <= quantity <= tank.capacity
        ]

    def add_batch(self, product: Product, quantity: float, mix: Task | None, mix_end: Any, tanks: list[str]) -> None:
        model, earlier = self.model, self.batches[product.product] if self.plant.single_campaign else []
        pack = self.task(product.product, quantity, "pack", sum(batch.quantity for batch in earlier))
        model.add(pack.start >= mix_end + minutes_up(product.ageing_hours))
        model.add(pack.end <= self.makespan)
        if product.max_hold_hours is not None:
            model.add(pack.end <= mix_end + minutes_down(product.max_hold_hours))
        in_tank = {tank: model.new_bool_var("") for tank in tanks}
        model.add_exactly_one(in_tank.values())
        for tank in (tank for tank in self.plant.tanks if tank.tank in in_tank):
            cleaning = minutes_up(tank.clean_minutes / 60)
            length = model.new_int_var(0, self.horizon + cleaning, "")
            held = (mix.start if mix else 0, length, pack.end + cleaning, in_tank[tank.tank], "")
            self.intervals[tank.tank].append(model.new_optional_interval_var(*held))
        self.batches[product.product].append(Batch(quantity, mix, mix_end, pack, in_tank))

    def add_batches(self, product: Product) -> None:
        model, stock = self.model, [row for row in self.plant.initial_tanks if row.product == product.product]
        for row in stock:
            self.add_batch(product, row.quantity, None, minutes_down(row.mixed_at), [row.tank or ""])
        for quantity in self.batch_sizes(product, product.demand - sum(row.quantity for row in stock)):
            mix = self.task(product.product, quantity, "mix")
            model.add(mix.start >= minutes_up(product.release or 0))
            self.add_batch(product, quantity, mix, mix.end, self.tanks_for(product, quantity))
        for first, second in pairwise(batch.mix for batch in self.batches[product.product] if batch.mix):
            model.add(first.start <= second.start)
        for first, second in pairwise(batch.pack for batch in self.batches[product.product]):
            model.add(first.start <= second.start)
            for line in first.on if self.plant.single_campaign else ():
                model.add(first.on[line] == second.on[line])
                rate = self.rates[line, product.product]
                step = minutes_down(second.preceded_by / rate) - minutes_down(first.preceded_by / rate)
                model.add(second.worked[line][0] == first.worked[line][0] + step).only_enforce_if(first.on[line])

    def add_changeovers(self, line: Line) -> None:
        """Between any two tasks, or two whole runs where runs are unbroken. A product's own are in order already."""
        model, name = self.model, line.line
        runs = defaultdict(list)
        for task in self.tasks[name]:
            runs[task.product if line.stage == "pack" and self.plant.single_campaign else task].append(task)

        def follows(run: list[Task], product: str | None, free: IntVar | int, *conditions: Any) -> None:
            hours = min(self.changeovers.hours(name, product, run[0].product), self.plant.horizon_hours)
            model.add(run[0].worked[name][0] >= free + minutes_up(hours)).only_enforce_if(run[0].on[name], *conditions)

        for run in runs.values():
            follows(run, line.last_product, 0)
            if line.stage == "pack":
                held = (run[0].worked[name][0], self.time(), run[-1].worked[name][1], run[0].on[name], "")
                self.intervals[name].append(model.new_optional_interval_var(*held))
        for one, other in combinations(runs.values(), 2):
            before = model.new_constant(1) if one[0].product == other[0].product else model.new_bool_var("")
            follows(other, one[0].product, one[-1].worked[name][1], one[0].on[name], before)
            follows(one, other[0].product, other[-1].worked[name][1], other[0].on[name], ~before)

    def add_cleanings(self, line: Line) -> None:
        """Each starts within the interval after the one before, until that interval covers the makespan."""
        if not line.clean_every_hours:
            return
        model, every, length = self.model, minutes_down(line.clean_every_hours), minutes_up(line.clean_hours or 0)
        last_end: Any = -minutes_up(line.hours_since_clean)
        for _ in range(math.ceil(self.horizon / every) + 1):
            start, needed = self.time(), model.new_bool_var("")
            model.add(start + length <= self.horizon).only_enforce_if(needed)
            model.add(start <= last_end + every)
            model.add(start >= last_end).only_enforce_if(needed)
            model.add(self.makespan <= last_end + every).only_enforce_if(~needed)
            self.intervals[line.line].append(model.new_optional_fixed_size_interval_var(start, length, needed, ""))
            last_end = start + length
            self.cleanings.append((line, last_end, needed))
        model.add(self.makespan <= last_end + every)

    def add_objective(self) -> None:
        lateness, costs = [], []
        for product in (product for product in self.plant.products if product.due is not None):
            lateness.append(late := self.time() if self.plant.objective == "lateness" else 0)
            costs.append(round(product.late_cost * 10**_LATE_COST_DIGITS))
            for batch in self.batches[product.product]:
                self.model.add(batch.pack.end <= minutes_down(product.due or 0) + late)
        by_lateness = self.plant.objective == "lateness"
        self.model.minimize(LinearExpr.weighted_sum(lateness, costs) if by_lateness else self.makespan)

    def write(self, solver: CpSolver, folder: Path) -> None:
        def hour(value: LinearExpr | int) -> float:
            return solver.value(value) / 60

        def chosen(options: dict[str, IntVar]) -> str:
            return next(name for name, literal in options.items() if solver.value(literal))

        batches: list[Sequence[object]] = [_BATCH_COLUMNS]
        for batch in (batch for own in self.batches.values() for batch in own):
            mix, pack, mixed = batch.mix, batch.pack, hour(batch.mix_end)
            mixer, packer = chosen(mix.on) if mix else "", chosen(pack.on)
            mix_start = mixed - batch.quantity / self.rates[mixer, pack.product] if mix else ""
            rate, calendar = self.rates[packer, pack.product], self.calendars[packer]
            start = hour(pack.worked[packer][0]) + pack.preceded_by / rate - minutes_down(pack.preceded_by / rate) / 60
            packing = (packer, calendar.start_at(start), calendar.end_at(start + batch.quantity / rate))
            mixing = (mixer, mix_start, mixed, chosen(batch.in_tank))
            batches.append((len(batches), pack.product, batch.quantity, *mixing, *packing))
        cleanings: list[Sequence[object]] = [("line", "start", "end")]
        for line, end, needed in self.cleanings:
            if solver.value(needed):
                cleanings.append((line.line, hour(end) - (line.clean_hours or 0), hour(end)))
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in (("batches", batches), ("cleanings", cleanings)):
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)


def main(arguments: list[str]) -> int:
    given = request(arguments)
    plant = given.plant
    if plant.objective not in ("makespan", "lateness") or len(plant.bases) + len(plant.orders) + len(plant.needs):
        print("The plain model has no bases, orders or resources, and no objective output or cost.", file=sys.stderr)
        return REFUSED
    plain, solver = PlainModel(plant), CpSolver()
    solver.parameters.max_time_in_seconds = given.seconds_left
    solver.parameters.num_workers = usable_cores()
    if solver.solve(plain.model) not in (OPTIMAL, FEASIBLE):
        return NOTHING_FOUND
    plain.write(solver, given.out)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
