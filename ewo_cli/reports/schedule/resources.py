"""How many of each resource, such as crews, are in use over time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, get_args

from ewo_cli.reports.page import Column, Section, filled_grid
from ewo_cli.reports.schedule.columns import times
from ewo_cli.reports.schedule.timeline import Timeline, Work
from ewo_cli.reports.wording import ratio
from ewo_cli.scheduling.instance.calendar import capacities
from ewo_cli.scheduling.instance.needs import Needs

# Tasks that touch may overlap by rounding, which must not show as a peak.
_SHORTEST_HOURS = 1e-4


@dataclass(frozen=True)
class Use:
    start: float
    end: float
    capacity: float
    held: tuple[tuple[str, float], ...]  # by each line

    @property
    def hours(self) -> float:
        return self.end - self.start

    @cached_property
    def used(self) -> float:
        return sum(amount for _, amount in self.held)

    @property
    def lines(self) -> str:
        return ", ".join(line for line, _ in self.held)


def resource_use(timeline: Timeline) -> dict[str, list[Use]]:
    """From hour 0 until the last task or cleaning ends."""
    plant, needs = timeline.plant, cache(Needs(timeline.plant).of)
    end = max([timeline.finish, *(cleaning.end for cleaning in timeline.schedule.cleanings)])
    changes: dict[str, dict[float, list[tuple[str, float]]]] = defaultdict(lambda: defaultdict(list))
    for line in timeline.lines if len(plant.needs) else ():
        for span in timeline.spans[line]:
            if span.changeover:
                held = needs(line, "changeover", span.changeover.after, span.changeover.before)
            elif span.task and span.activity in get_args(Work) and not span.task.opening:
                held = needs(line, timeline.stage[line], span.task.item)
            else:
                held = needs(line, "clean") if span.activity == "cleaning" else {}
            for resource, amount in held.items():
                changes[resource][span.start].append((line, amount))
                changes[resource][span.end].append((line, -amount))
    return {name: _steps(changes[name], dict(steps), end) for name, steps in capacities(plant).items()}


def _steps(changes: dict[float, list[tuple[str, float]]], capacities: dict[float, float], end: float) -> list[Use]:
    steps: list[Use] = []
    by_line: dict[str, float] = defaultdict(float)
    capacity = 0.0
    for start, stop in pairwise(sorted({end, *(time for time in (*changes, *capacities) if time < end)})):
        capacity = capacities.get(start, capacity)
        for line, amount in changes.get(start, ()):
            by_line[line] = round(by_line[line] + amount, 9)
        held = tuple(sorted((line, amount) for line, amount in by_line.items() if amount))
        if stop - start >= _SHORTEST_HOURS:
            same = steps and (steps[-1].capacity, steps[-1].held) == (capacity, held)
            steps.append(Use(steps.pop().start if same else start, stop, capacity, held))
    return steps


def share_in_use(steps: list[Use]) -> float | None:
    return ratio(sum(step.used * step.hours for step in steps), sum(step.capacity * step.hours for step in steps))


def resources_section(timeline: Timeline, use: dict[str, list[Use]]) -> Section:
    needs, changing = Needs(timeline.plant), defaultdict[str, float](float)
    for change in timeline.report.changeovers:
        for name, amount in needs.of(change.line, "changeover", change.after, change.before).items():
            changing[name] += amount * change.hours
    totals: dict[Column, list[Any]] = {
        Column("Resource"): list(use),
        Column("In use", "share"): [share_in_use(steps) for steps in use.values()],
        Column("Most at once", "amount"): [max((s.used for s in steps), default=0) for steps in use.values()],
        Column("Hours of use", "hours"): [sum(s.used * s.hours for s in steps) for steps in use.values()],
        Column("Of them in changeovers", "hours"): [changing[name] or None for name in use],
        Column("Hours with none free", "hours"): [
            sum(s.hours for s in steps if s.used >= s.capacity > 0) for steps in use.values()
        ],
    }
    rows = [(name, step) for name, steps in use.items() for step in steps if step.used]
    by_time: dict[Column, list[Any]] = {
        Column("Resource"): [name for name, _ in rows],
        **times(timeline, "From", (step.start for _, step in rows)),
        **times(timeline, "To", (step.end for _, step in rows)),
        Column("In use", "amount"): [step.used for _, step in rows],
        Column("Of", "amount"): [step.capacity for _, step in rows],
        Column("By"): [step.lines for _, step in rows],
    }
    note = "Up to the finish. Two crews for one hour are two hours of use."
    return Section(
        "resources", "Resources", [filled_grid("Resources", totals, note), filled_grid("Resources by time", by_time)]
    )
