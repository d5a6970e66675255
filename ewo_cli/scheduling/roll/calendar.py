"""A plant's calendar from a later hour 0, and the people that decided work still holds then."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import pairwise
from typing import Any

from ewo_cli.files.dates import moment_after
from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import capacities
from ewo_cli.scheduling.instance.needs import Needs
from ewo_cli.scheduling.instance.schema import Resource
from ewo_cli.scheduling.roll.cut import Cut
from ewo_cli.scheduling.roll.lines import LineState
from ewo_cli.scheduling.solution import TIME_TOLERANCE

_NEVER_HOURS = 1_000_000  # A row that repeats no sooner is one span of a roster that a clock change has split up.


def since(time: float, moment: float) -> float:
    """Gives the hours from one to the other, without the noise of subtracting."""
    return round(moment - time, 9) + 0.0


def ahead(time: float, moment: float | None) -> float | None:
    """Gives the hours until a moment, or None if it has passed."""
    return None if moment is None or moment <= time + TIME_TOLERANCE / 10 else since(time, moment)


def calendar_from(plant: Plant, time: float, oldest: float = 0.0) -> dict[str, Any]:
    """Gives the start, and the tables of spans. Ageing needs those since the `oldest` batch was made."""
    ageing = set(plant.bases.column("ageing_calendar"))
    looks_back = [bool(ageing.intersection(names)) for names in plant.downtime.column("resource")]
    return {
        "start": plant.start and moment_after(plant.start, timedelta(hours=time)),
        "downtime": _shifted(plant.downtime, time, [oldest if each else 0.0 for each in looks_back], looks_back),
        "resources": _shifted(plant.resources, time, [0.0] * len(plant.resources), [True] * len(plant.resources)),
    }


def _shifted(table: Table[Any], time: float, needed_from: list[float], defines: list[bool]) -> Table[Any]:
    """A span that is over goes, unless it `defines` a name that no other row has."""
    times = {
        name: [None if cell is None else since(time, cell) for cell in table.column(name)] for name in ("start", "end")
    }
    table = table.replacing(**times) if len(table) else table
    lasting = [
        row.end is None or row.end > first or (row.repeat_hours or math.inf) < _NEVER_HOURS
        for row, first in zip(table, needed_from, strict=True)
    ]
    named = {row.resource for row, lasts in zip(table, lasting, strict=True) if lasts}
    last_of = {row.resource: index for index, row in enumerate(table) if defines[index] and row.resource not in named}
    return table.keeping([index for index, lasts in enumerate(lasting) if lasts or index in last_of.values()])


def held_resources(cut: Cut, lines: Mapping[str, LineState]) -> Table[Resource]:
    """Gives rows that leave of each resource only what decided work does not hold. Their times are the new ones."""
    holds: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for amounts, spans in _holds(cut, lines):
        for resource, amount in amounts.items():
            holds[resource] += [(max(start, cut.time), end, amount) for start, end in spans if ahead(cut.time, end)]
    steps, rows = capacities(cut.plant), []
    for resource, own in holds.items():
        times = {time for span in own for time in span[:2]} | {time for time, _ in steps[resource] if time > cut.time}
        for start, end in pairwise(sorted(times)):
            middle = (start + end) / 2
            held = sum(amount for first, last, amount in own if first < middle < last)
            if held and end - start > TIME_TOLERANCE:
                capacity = next(count for time, count in reversed(steps[resource]) if time < middle)
                span = {"start": since(cut.time, start), "end": since(cut.time, end)}
                rows.append({"resource": resource, "capacity": max(0.0, round(capacity - held, 9)), **span})
    return Table.of(Resource, rows)


def _holds(cut: Cut, lines: Mapping[str, LineState]) -> Iterator[tuple[dict[str, float], list[tuple[float, float]]]]:
    needs = Needs(cut.plant)
    for line in cut.plant.lines:
        name, parts = line.line, cut.calendars[line.line].open_parts
        for task in cut.on_line[name]:
            if task.decided and task.until > cut.time and (pace := cut.pace(task)):
                span = (task.start, task.until)
                yield needs.of(name, line.stage, task.item), parts(*span) if pace.pauses else [span]
        yield needs.of(name, "clean"), [(each.start, each.end) for each in lines[name].cleanings]
        for change in (each for each in lines[name].changeovers if each.end > cut.time):
            yield needs.of(name, "changeover", change.after, change.before), parts(change.start, change.end)
