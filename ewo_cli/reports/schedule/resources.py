"""How many of each resource, such as crews, are in use over time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ewo_cli.reports.page import Column, Section
from ewo_cli.reports.schedule.columns import grid_of, times
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import ratio
from ewo_cli.scheduling.instance.calendar import capacities
from ewo_cli.scheduling.instance.schema import ANY

_TASKS = {"mixing": "mix", "packing": "pack", "cleaning": "clean"}
# Tasks that touch may overlap by rounding, which must not show as a peak.
_SHORTEST_HOURS = 1e-4


@dataclass(frozen=True)
class Use:
    start: float
    end: float
    used: float
    capacity: float
    lines: tuple[str, ...]

    @property
    def hours(self) -> float:
        return self.end - self.start


def resource_use(timeline: Timeline) -> dict[str, list[Use]]:
    """From hour 0 until the last task ends."""
    plant = timeline.plant
    end = max([timeline.report.makespan, *(cleaning.end for cleaning in timeline.schedule.cleanings)])
    changes: dict[str, dict[float, list[tuple[str, float]]]] = defaultdict(lambda: defaultdict(list))
    for line in (*timeline.mixers, *timeline.packers):
        rows = [row for name in (ANY, line) for row in plant.needs if row.line == name]
        for (task, resource), amount in {(row.task, row.resource): row.amount for row in rows}.items():
            for span in (span for span in timeline.spans[line] if _TASKS.get(span.activity) == task):
                changes[resource][span.start].append((line, amount))
                changes[resource][span.end].append((line, -amount))
    return {name: _steps(changes[name], dict(steps), end) for name, steps in capacities(plant).items()}


def _steps(changes: dict[float, list[tuple[str, float]]], capacities: dict[float, float], end: float) -> list[Use]:
    steps: list[Use] = []
    held: dict[str, float] = defaultdict(float)
    capacity = 0.0
    for start, stop in pairwise(sorted({end, *(time for time in (*changes, *capacities) if time < end)})):
        capacity = capacities.get(start, capacity)
        for line, amount in changes.get(start, ()):
            held[line] = round(held[line] + amount, 9)
        lines, used = tuple(sorted(line for line, amount in held.items() if amount)), sum(held.values())
        if stop - start >= _SHORTEST_HOURS:
            same = steps and (steps[-1].used, steps[-1].capacity, steps[-1].lines) == (used, capacity, lines)
            steps.append(Use(steps.pop().start if same else start, stop, used, capacity, lines))
    return steps


def share_in_use(steps: list[Use]) -> float | None:
    return ratio(sum(step.used * step.hours for step in steps), sum(step.capacity * step.hours for step in steps))


def resources_section(timeline: Timeline, use: dict[str, list[Use]]) -> Section:
    totals: dict[Column, list[Any]] = {
        Column("Resource"): list(use),
        Column("In use", "share"): [share_in_use(steps) for steps in use.values()],
        Column("Most at once", "amount"): [max((s.used for s in steps), default=0) for steps in use.values()],
        Column("Hours of use", "hours"): [sum(s.used * s.hours for s in steps) for steps in use.values()],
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
        Column("By"): [", ".join(step.lines) for _, step in rows],
    }
    note = "Up to the finish. Two crews for one hour are two hours of use."
    return Section(
        "resources", "Resources", [grid_of("Resources", totals, note), grid_of("Resources by time", by_time)]
    )
