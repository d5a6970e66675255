"""A factory's planned weeks, each scheduled from the state that the last one left."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ewo_cli.files.writer import instance_sha256
from ewo_cli.jobs.fit.factory import Factory
from ewo_cli.scheduling.check import Report, check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.roll import rolled
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome

TOLERANCE = 0.005  # of each product's planned quantity
_RETRY_SHARE = 0.5  # of the time that is left, for a search that has found no schedule at all


@dataclass(frozen=True)
class Planned:
    """What the plan asks of a factory in one week, in the plan's units."""

    quantities: Mapping[str, float]
    firm: set[str]  # the SKUs of which it cannot make less


@dataclass(frozen=True, eq=False)
class Week:
    factory: Factory
    number: int
    wanted: Mapping[str, float]  # in the plant's units
    plant: Plant | None = None  # None if it was never tried
    outcome: Outcome[Schedule] | None = None
    seconds: float = 0.0

    @property
    def schedule(self) -> Schedule | None:
        return self.outcome.solution if self.outcome else None

    @cached_property
    def report(self) -> Report:
        assert self.plant and self.schedule is not None
        return check(self.plant, self.schedule)

    @cached_property
    def shares_made(self) -> dict[str, float]:
        """For each product that the schedule leaves short."""
        made = {each.product: each.made for each in self.report.products} if self.schedule is not None else {}
        shares = {name: made.get(name, 0.0) / quantity for name, quantity in self.wanted.items()}
        return {name: share for name, share in shares.items() if share < 1 - TOLERANCE}

    def lacks_only_a_size(self, product: str) -> bool:
        """Whether a product is short by less than a full tank, though its packer has the time for two more."""
        assert self.plant and self.schedule is not None
        packs = [pack for pack in self.schedule.packs if pack.product == product]
        if not (packs and self.plant.full_tanks and product in self.plant.own_bases):
            return False
        largest = max(packs, key=lambda pack: pack.quantity)
        hours = calendars(self.plant)[largest.packer].open_between
        busy = sum(hours(task.start, task.end) for task in self.schedule.by_line()[largest.packer])
        busy += sum(change.hours for change in self.report.changeovers if change.line == largest.packer)
        idle = hours(0.0, self.plant.horizon_hours) - busy
        unmade = self.wanted[product] * (1 - self.shares_made[product])
        return unmade < largest.quantity and idle >= 2 * hours(largest.start, largest.end)

    @property
    def fits(self) -> bool:
        return self.schedule is not None and not self.shares_made and not self.report.broken


@dataclass(frozen=True)
class Scheduler:
    options: ScheduleOptions
    deadline: Deadline
    seconds: float  # for one week's search
    progress_in: Callable[[Week], OnProgress]

    def weeks(self, factory: Factory, planned: Sequence[Planned], earlier: Sequence[Week] = ()) -> Iterator[Week]:
        """Goes on after a week that falls short, to learn of the later ones. `earlier` are those of the last plan."""
        state: Plant | None = factory.plant
        for number, asked in enumerate(planned, 1):
            week = Week(factory, number, factory.in_units(asked.quantities))
            if state is not None and not self.deadline.expired:
                week = replace(week, plant=factory.plant_in(number, state, week.wanted, asked.firm))
                week = self._scheduled(week, earlier[number - 1] if earlier else None)
            yield week
            state, hours = None, factory.start_of(number + 1) - factory.start_of(number)
            if week.plant and week.schedule is not None:
                state = rolled(week.plant, week.schedule, week.report, hours).plant

    def _scheduled(self, week: Week, before: Week | None) -> Week:
        plant, start = week.plant, None
        assert plant
        if before and before.plant and before.outcome and before.schedule is not None:
            if instance_sha256(before.plant) == instance_sha256(plant) and before.fits:
                return before
            # What was proved of that week's plant says nothing of this one.
            kept = Outcome(before.outcome.method, before.schedule, "finished")
            if (again := replace(week, outcome=kept, seconds=before.seconds)).fits:
                return again
            start = Start(before.schedule) if before.plant.initial_tanks == plant.initial_tanks else None
        began, progress = time.monotonic(), self.progress_in(week)
        outcome = solve(plant, self.options, self.deadline.within(self.seconds), progress, start)
        if outcome.solution is None and outcome.stopped_by == "time" and not self.deadline.expired:
            outcome = solve(plant, self.options, self.deadline.share(_RETRY_SHARE), progress, start)
        return replace(week, outcome=outcome, seconds=time.monotonic() - began)
