"""The names and times in `shifts`, `downtime` and `resources`, and what refers to them."""

from __future__ import annotations

import math
from typing import Any

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.calendar import closed_by, named_in, repeats
from ewo_cli.scheduling.instance.schema import Downtime, PlantTables, Resource
from ewo_cli.scheduling.instance.shifts import shift_spans, single_days, weekdays

MAX_HORIZON_HOURS = 100_000
MAX_CLOSED_SPANS = 100_000


def check_calendars(plant: PlantTables, problems: Problems) -> None:
    calendars = set(plant.bases.column("ageing_calendar")) - {None}
    in_shifts = {name for names in named_in(plant, plant.shifts, plant.lines.column("line")) for name in names}
    _check_downtime(plant, calendars, problems)
    _check_shift_names(plant, calendars, in_shifts, problems)
    _check_resources(plant, problems)
    timetabled = in_shifts.union(*closed_by(plant))
    for index, name in enumerate(plant.bases.column("ageing_calendar")):
        if name is not None and name not in timetabled:
            hint = did_you_mean(name, timetabled) or " Give its hours there."
            place = plant.bases.place(index, "ageing_calendar")
            problems.error(place, f"{quoted(name)} is in neither shifts nor downtime.{hint}")
    # An ageing calendar reaches back to the oldest batch.
    mixed = plant.initial_tanks.column("mixed_at") if calendars else []
    if (since := min([0.0, *mixed])) < -MAX_HORIZON_HOURS:
        text = f"lies more than the limit of {MAX_HORIZON_HOURS:,} hours before the start. Is its date right?"
        problems.error(plant.initial_tanks.place(mixed.index(since), "mixed_at"), text)
    else:
        _check_spans(plant, plant.downtime, problems, since)
        _check_shift_times(plant, since, problems)


def _check_downtime(plant: PlantTables, calendars: set[str], problems: Problems) -> None:
    lines, tanks = set(plant.lines.column("line")), set(plant.tanks.column("tank"))
    known, resources = lines | tanks | calendars, set(plant.needs.column("resource"))
    for index, names in enumerate(closed_by(plant)):
        place = plant.downtime.place(index, "resource")
        for name in names:
            if name in resources and name not in known:
                problems.error(
                    place, f"{quoted(name)} is a resource. Give it a row in resources, with a capacity of 0."
                )
            elif name not in known:
                hint = did_you_mean(name, known) or " Mend the name, or make it a base's ageing_calendar."
                problems.error(place, f"{quoted(name)} is in neither lines nor tanks.{hint}")
            elif name in lines and name in tanks:
                problems.error(place, f"{quoted(name)} names both a line and a tank. Rename one of them.")


def _check_shift_names(plant: PlantTables, calendars: set[str], in_shifts: set[str], problems: Problems) -> None:
    lines, tanks = set(plant.lines.column("line")), set(plant.tanks.column("tank"))
    needed = set(plant.needs.column("resource"))
    resources = needed.union(plant.resources.column("resource"))
    known = lines | resources | calendars
    for index, (row, names) in enumerate(zip(plant.shifts, named_in(plant, plant.shifts, ()), strict=True)):
        place = plant.shifts.place(index, "resource")
        if not row.resource:
            problems.error(place, "names nothing. For all lines, write *.")
        for name in names:
            if name in tanks:
                problems.error(place, f"{quoted(name)} names a tank, which has no shifts. Use downtime, or rename it.")
            elif name in lines and name in resources:
                problems.error(place, f"{quoted(name)} names both a line and a resource. Rename one of them.")
            elif name in known:
                continue
            # A misspelt line would stay open day and night. Only a capacity shows that a resource is meant.
            elif row.capacity is None or did_you_mean(name, known - in_shifts):
                hint = did_you_mean(name, known) or " Mend the name, or use it in needs or as an ageing_calendar."
                problems.error(place, f"{quoted(name)} is no line, resource or ageing calendar.{hint}")
            else:
                problems.warn(place, f"{quoted(name)} has no effect, as it is not in needs.")
        if row.capacity is not None and resources.isdisjoint(names) and known.issuperset(names):
            text = "has no effect, as only a resource has a capacity. Lines and calendars are open in every shift."
            problems.warn(plant.shifts.place(index, "capacity"), text)


def _check_shift_times(plant: PlantTables, since: float, problems: Problems) -> None:
    table, weeks = plant.shifts, (plant.horizon_hours - since) / 168
    for index in (index for index, row in enumerate(table) if (row.start, row.end) == ("24:00", "00:00")):
        problems.error(table.place(index, "end"), "could be no time or a whole day after 24:00. Write 00:00 to 24:00.")
    if len(table) and plant.start is None:
        problems.error(table.place(), "needs the setting start, the date and time of hour 0. Add it.")
    elif sum(weeks * len(weekdays(row.days)) + len(single_days(row.days)) for row in table) > MAX_CLOSED_SPANS:
        problems.error(table.place(), f"gives more than the limit of {MAX_CLOSED_SPANS:,} shifts. Shorten the horizon.")
    else:
        rows = list(zip(table, named_in(plant, table, plant.lines.column("line")), strict=True))
        working = {name for row, names in rows if shift_spans(plant, row, 0.0, plant.horizon_hours) for name in names}
        for index, (_, names) in enumerate(rows):
            for name in (name for name in names if name not in working):
                working.add(name)
                text = f"{quoted(name)} has no shift within the horizon, and so never works. Are its days right?"
                problems.warn(table.place(index, "days"), text, quantities=True)


def _check_spans(plant: PlantTables, table: Table[Any], problems: Problems, since: float = 0.0) -> None:
    spans = 0.0
    row: Downtime | Resource
    for index, row in enumerate(table):
        if row.start is None or row.end is None:
            continue
        if row.end < row.start:
            problems.error(table.place(index, "end"), "lies before the start. A night from 22:00 to 06:00 is 22 to 30.")
        elif spans <= MAX_CLOSED_SPANS:
            if row.repeat_hours and (plant.horizon_hours + abs(row.start) + abs(row.end)) > 1e15 * row.repeat_hours:
                spans = math.inf
            else:
                spans += len(repeats(row, plant.horizon_hours, since))
            if spans > MAX_CLOSED_SPANS:
                place = table.place(index, "repeat_hours")
                problems.error(place, f"gives more than the limit of {MAX_CLOSED_SPANS:,} stops. Is it in hours?")


def _check_resources(plant: PlantTables, problems: Problems) -> None:
    table, usual = plant.resources, dict[str, int]()
    in_shifts = {name for names in named_in(plant, plant.shifts, ()) for name in names}
    for index, row in enumerate(table):
        name = quoted(row.resource)
        if (row.start is None) != (row.end is None) or (row.start is None and row.repeat_hours):
            place = table.place(index, "start" if row.start is None else "end")
            problems.error(place, f"is empty. Give both start and end, or no times for the usual capacity of {name}.")
        elif row.start is None and usual.setdefault(row.resource, index) != index:
            other = table.place(usual[row.resource])
            problems.error(
                table.place(index), f"{name} has its usual capacity in {other.row_word} {other.row}. Keep one."
            )
        elif row.start is None and row.resource in in_shifts:
            problems.warn(table.place(index, "capacity"), f"has no effect, as {name} has the capacity of its shifts.")
    names = table.column("resource")
    for name in (name for name in dict.fromkeys(names) if name not in usual and name not in in_shifts):
        text = f"{quoted(name)} has no row without times, so there is none of it at other times."
        problems.warn(table.place(names.index(name), "resource"), text)
    _check_spans(plant, table, problems)
    known = in_shifts.union(names)
    for index, name in enumerate(plant.needs.column("resource")):
        if name not in known:
            hint = did_you_mean(name, known) or " Add it there, or mend the name."
            problems.error(plant.needs.place(index, "resource"), f"{quoted(name)} is not in resources or shifts.{hint}")
