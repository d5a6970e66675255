"""The rules of a schedule, checked without a solver. This is the one place that computes a schedule's objective."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.changeovers import FORBIDDEN, Changeovers
from ewo_cli.scheduling.instance.quantities import amount, least_batch, more, totals
from ewo_cli.scheduling.instance.schema import Stage
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Schedule


@dataclass(frozen=True)
class ProductResult:
    product: str
    demand: float
    made: float
    batches: int
    finish: float | None  # the end of its last packing
    late_hours: float


@dataclass(frozen=True)
class ChangeoverDone:
    """It starts as soon as the line is free and open, and needs `hours` of open time by `end`."""

    line: str
    before: str
    after: str
    start: float
    end: float
    hours: float


@dataclass(frozen=True)
class Report:
    broken: list[str]
    objective: float
    makespan: float
    output: float
    lateness: float
    waiting_hours: float  # in tanks, beyond ageing
    products: list[ProductResult]
    changeovers: list[ChangeoverDone]

    @property
    def changeover_hours(self) -> float:
        return math.fsum(changeover.hours for changeover in self.changeovers)


def check(plant: Plant, schedule: Schedule) -> Report:
    return Checker(plant).check(schedule)


def _later(a: float, b: float) -> bool:
    return a > b + TIME_TOLERANCE


def _named(batch: Batch | None) -> str:
    assert batch
    return f"batch {batch.name} ({batch.product})" if batch.name else f"a batch of {batch.product}"


def _h(hours: float) -> str:
    return f"{hours:.8g} h"


class Checker:
    """Holds what is looked up in a plant, for checking several schedules of it."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.products = {row.product: row for row in plant.products}
        self.lines = {row.line: row for row in plant.lines}
        self.tanks = {row.tank: row for row in plant.tanks}
        pairs = zip(plant.rates.column("line"), plant.rates.column("product"), strict=True)
        self.rates = dict(zip(pairs, plant.rates.column("rate"), strict=True))
        self.calendars = calendars(plant)
        self.changeovers = Changeovers(plant)
        self.totals = totals(plant)

    def check(self, schedule: Schedule) -> Report:
        known, broken = self.check_part(schedule)
        products = self._product_results(schedule)
        broken += [
            *self._unpacked_stock(known),
            *self._lines(known, "pack"),
            *self._campaigns(known),
            *self._demand(products),
        ]
        output = math.fsum(batch.quantity for batch in schedule.batches)
        lateness = math.fsum(self.products[p.product].late_cost * p.late_hours for p in products)
        waits = (b.pack_start - max(0.0, b.mix_end + self.products[b.product].ageing_hours) for b in known.batches)
        return Report(
            broken=[sentence[0].upper() + sentence[1:] for sentence in broken],
            objective={"makespan": schedule.makespan, "output": output, "lateness": lateness}[self.plant.objective],
            makespan=schedule.makespan,
            output=output,
            lateness=lateness,
            waiting_hours=math.fsum(max(0.0, wait) for wait in waits),
            products=products,
            changeovers=list(self._changeovers_done(known)),
        )

    def check_part(self, schedule: Schedule) -> tuple[Schedule, list[str]]:
        """The batches whose names the plant knows, and the broken rules that no further batches could mend."""
        unknown = [list(self._unknown_names(batch)) for batch in schedule.batches]
        batches = tuple(batch for batch, faults in zip(schedule.batches, unknown, strict=True) if not faults)
        known, broken = Schedule(batches, schedule.cleanings), [fault for faults in unknown for fault in faults]
        for batch in batches:
            for rule in (self._mixing, self._packing, self._size, self._time_in_tank):
                broken += [f"{_named(batch)} {fault}." for fault in rule(batch)]
        for check_all in (self._opening_stock, self._tanks, self._cleanings):
            broken += check_all(known)
        broken += self._lines(known, "mix")
        return known, broken

    def _unknown_names(self, batch: Batch) -> Iterator[str]:
        if batch.product not in self.products:
            yield f"{_named(batch)} is of a product that the plant does not have."
            return
        for stage, line in (("mix", batch.mixer), ("pack", batch.packer)):
            if line is not None and ((line, batch.product) not in self.rates or self.lines[line].stage != stage):
                yield f"{_named(batch)} is on {line}, which cannot {stage} it."
        if batch.tank not in self.tanks or not self.tanks[batch.tank].takes(batch.product):
            yield f"{_named(batch)} is in {batch.tank}, which cannot hold it."
        if (batch.mixer is None) != (batch.mix_start is None):
            yield f"{_named(batch)} needs both a mixer and a mix_start, or, as opening stock, neither."

    def _mixing(self, batch: Batch) -> Iterator[str]:
        if batch.mixer is None:
            return
        start, end, release = batch.tank_start, batch.mix_end, self.products[batch.product].release
        needed = batch.quantity / self.rates[batch.mixer, batch.product]
        if abs(end - start - needed) > TIME_TOLERANCE:
            yield f"is mixed for {_h(end - start)}, but needs {_h(needed)}"
        if _later(0, start):
            yield "starts mixing before hour 0"
        elif _later(end - start, self.calendars[batch.mixer].open_between(start, end)):
            yield f"is mixed during the downtime of {batch.mixer}"
        if release is not None and _later(release, start):
            yield f"starts mixing at {_h(start)}, before its release at {_h(release)}"

    def _packing(self, batch: Batch) -> Iterator[str]:
        needed = batch.quantity / self.rates[batch.packer, batch.product]
        worked = self.calendars[batch.packs[0].packer].open_between(batch.pack_start, batch.pack_end)
        if abs(worked - needed) > TIME_TOLERANCE:
            yield f"is packed for {_h(worked)} of open time, but needs {_h(needed)}"
        if _later(0, batch.pack_start):
            yield "starts packing before hour 0"
        if _later(batch.pack_end, self.plant.horizon_hours):
            yield f"ends packing at {_h(batch.pack_end)}, after the horizon of {_h(self.plant.horizon_hours)}"

    def _size(self, batch: Batch) -> Iterator[str]:
        capacity = self.tanks[batch.tank].capacity
        least = least_batch(self.plant, self.tanks[batch.tank], self.products[batch.product].demand)
        if batch.quantity <= 0:
            yield "holds nothing"
        elif more(batch.quantity, capacity):
            yield f"is {amount(batch.quantity)}, but {batch.tank} holds {amount(capacity)}"
        elif batch.mixer is not None and more(least, batch.quantity):
            yield f"is {amount(batch.quantity)}, but a batch in {batch.tank} is at least {amount(least)}"

    def _time_in_tank(self, batch: Batch) -> Iterator[str]:
        product = self.products[batch.product]
        if _later(batch.mix_end + product.ageing_hours, batch.pack_start):
            yield f"ages for {_h(batch.pack_start - batch.mix_end)}, but needs {_h(product.ageing_hours)}"
        if product.max_hold_hours is not None and _later(batch.pack_end - batch.mix_end, product.max_hold_hours):
            yield f"is held for {_h(batch.pack_end - batch.mix_end)}, but keeps for {_h(product.max_hold_hours)}"
        start = max(0.0, batch.tank_start)
        if _later(batch.pack_end - start, self.calendars[batch.tank].open_between(start, batch.pack_end)):
            yield f"is in {batch.tank} during its downtime"

    def _opening_stock(self, schedule: Schedule) -> Iterator[str]:
        unpacked = {row.tank: row for row in self.plant.stock}
        for batch in (batch for batch in schedule.batches if batch.mixer is None):
            row = unpacked.pop(batch.tank, None)
            if row is None or row.product != batch.product:
                yield f"{_named(batch)} has no mixer, but is not the opening stock of {batch.tank}."
            elif more(batch.quantity, row.quantity) or more(row.quantity, batch.quantity):
                yield f"{_named(batch)} is {amount(batch.quantity)}, but {batch.tank} held {amount(row.quantity)}."
            elif abs(batch.mix_end - row.mixed_at) > TIME_TOLERANCE:
                yield f"{_named(batch)} ended mixing at {_h(row.mixed_at)}, not at {_h(batch.mix_end)}."

    def _unpacked_stock(self, schedule: Schedule) -> Iterator[str]:
        packed = {batch.tank for batch in schedule.batches if batch.mixer is None}
        for row in (row for row in self.plant.stock if row.tank not in packed):
            yield f"The opening stock of {row.product} in {row.tank} is never packed."

    def _tanks(self, schedule: Schedule) -> Iterator[str]:
        for tank, batches in schedule.by_tank().items():
            for first, second in pairwise(batches):
                entering = f"{_named(second)} enters {tank} at {_h(second.tank_start)}"
                if _later(first.pack_end, second.tank_start):
                    yield f"{entering}, but {_named(first)} holds it until {_h(first.pack_end)}."
                elif _later(clean := first.pack_end + self.tanks[tank].clean_minutes / 60, second.tank_start):
                    yield f"{entering}, but the tank is being cleaned until {_h(clean)}."

    def _lines(self, schedule: Schedule, stage: Stage) -> Iterator[str]:
        for line, runs in schedule.by_line().items():
            if self.lines[line].stage != stage:
                continue
            last, free = self.lines[line].last_product, 0.0
            for index, run in enumerate(runs):
                needed = self.changeovers.hours(line, last, run.material)
                if index and _later(free, run.start):
                    yield f"{_named(runs[index - 1].batch)} and {_named(run.batch)} overlap on {line}."
                elif needed == FORBIDDEN:
                    yield f"{_named(run.batch)} follows {last} on {line}, which is forbidden."
                elif needed and _later(needed, gap := self.calendars[line].open_between(free, run.start)):
                    yield f"{_named(run.batch)} has {_h(gap)} on {line} for a changeover of {_h(needed)} from {last}."
                last, free = run.material, run.end

    def _campaigns(self, schedule: Schedule) -> Iterator[str]:
        if not self.plant.single_campaign:
            return
        ordered = sorted(schedule.batches, key=lambda batch: (batch.product, batch.pack_start))
        for first, second in pairwise(ordered):
            if first.product != second.product:
                continue
            pair = f"{_named(first)} and {_named(second)}"
            if first.packer != second.packer:
                yield f"{pair} are packed on two lines, but a campaign has one."
            elif _later(
                gap := self.calendars[first.packs[0].packer].open_between(first.pack_end, second.pack_start), 0
            ):
                yield f"{pair} are packed {_h(gap)} apart, but a campaign is unbroken."

    def _cleanings(self, schedule: Schedule) -> Iterator[str]:
        done = defaultdict(list)
        for cleaning in sorted(schedule.cleanings, key=lambda cleaning: cleaning.start):
            if cleaning.line in self.lines and self.lines[cleaning.line].clean_hours is not None:
                done[cleaning.line].append(cleaning)
            else:
                yield f"The cleaning at {_h(cleaning.start)} is on {cleaning.line}, which has no cleanings."
        runs = schedule.by_line()
        for name, line in self.lines.items():
            if line.clean_every_hours is None or line.clean_hours is None:
                continue
            ends = [-line.hours_since_clean]
            for cleaning in done[name]:
                this = f"The cleaning of {name} at {_h(cleaning.start)}"
                if abs(cleaning.end - cleaning.start - line.clean_hours) > TIME_TOLERANCE:
                    yield f"{this} lasts {_h(cleaning.end - cleaning.start)}, but needs {_h(line.clean_hours)}."
                if _later(0, cleaning.start) or _later(cleaning.end, self.plant.horizon_hours):
                    yield f"{this} lies outside the horizon."
                elif _later(ends[-1], cleaning.start):
                    yield f"{this} overlaps the one before."
                for run in runs.get(name, ()):
                    if _later(cleaning.end, run.start) and _later(run.end, cleaning.start):
                        yield f"{this} overlaps {_named(run.batch)}."
                ends.append(cleaning.end)
            for run in runs.get(name, ()):
                since = run.end - max((end for end in ends if not _later(end, run.start)), default=ends[0])
                if _later(since, line.clean_every_hours):
                    limit = _h(line.clean_every_hours)
                    yield f"{_named(run.batch)} ends {_h(since)} after {name} was cleaned, but the limit is {limit}."

    def _demand(self, results: list[ProductResult]) -> Iterator[str]:
        for result in results:
            total, made = self.totals[result.product], f"The batches of {result.product} add up to"
            if more(result.made, total):
                yield f"{made} {amount(result.made)}, more than {amount(total)}."
            elif self.plant.objective != "output" and more(total, result.made):
                yield f"{made} {amount(result.made)}, less than {amount(total)}."
            if self.plant.objective != "lateness" and result.late_hours:
                yield f"The packing of {result.product} ends {_h(result.late_hours)} after it is due."

    def _product_results(self, schedule: Schedule) -> list[ProductResult]:
        batches = defaultdict(list)
        for batch in schedule.batches:
            batches[batch.product].append(batch)
        results = []
        for name, product in self.products.items():
            finish = max((batch.pack_end for batch in batches[name]), default=None)
            late = 0.0 if finish is None or product.due is None else finish - product.due
            made = math.fsum(batch.quantity for batch in batches[name])
            late = late if _later(late, 0) else 0.0
            results.append(ProductResult(name, product.demand, made, len(batches[name]), finish, late))
        return results

    def _changeovers_done(self, schedule: Schedule) -> Iterator[ChangeoverDone]:
        runs = schedule.by_line()
        for line, row in self.lines.items():
            last, free, calendar = row.last_product, 0.0, self.calendars[line]
            for run in runs.get(line, ()):
                if last is not None and 0 < (hours := self.changeovers.hours(line, last, run.material)) < FORBIDDEN:
                    worked = calendar.open_by(free)
                    start, end = calendar.start_at(worked), calendar.end_at(worked + hours)
                    yield ChangeoverDone(line, last, run.material, start, end, hours)
                last, free = run.material, run.end
