"""What has been done at `--now`, and what that leaves of each line's next changeover."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.changeovers import Transitions
from ewo_cli.scheduling.problem import Problem, Unit
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Pack, Schedule
from ewo_cli.scheduling.start import Start


def end_of_mixing(calendar: Calendar, start: float, end: float, hours: float | None) -> float:
    """Of a batch that is under way, and needs so many hours. It stands still while its mixer is closed."""
    is_held_up = calendar.open_between(start, end) < end - start - TIME_TOLERANCE
    return calendar.end_at(calendar.open_by(start) + (hours or end - start)) if is_held_up else end


def as_of_now(plant: Plant, start: Start, calendars: Mapping[str, Calendar]) -> Schedule:
    """The history, in which each pack under way ends with what it has packed. Its rest is work like any other."""
    now, history = start.now or 0.0, start.history
    rates = {(row.line, row.product): row.rate for row in plant.rates}

    def cut(pack: Pack) -> list[Pack]:
        if pack.end <= now + TIME_TOLERANCE:
            return [pack]
        calendar = calendars[pack.packer]
        if (worked := calendar.open_between(pack.start, now)) <= TIME_TOLERANCE:
            return []
        packed = min(pack.quantity, float(f"{worked * rates[pack.packer, pack.product]:.12g}"))
        return [replace(pack, quantity=packed, end=min(now, calendar.end_at(calendar.open_by(now))))]

    def so_far(batch: Batch) -> Batch:
        if batch.mixer and batch.mix_end > now + TIME_TOLERANCE:
            hours = batch.quantity / rates.get((batch.mixer, batch.product), math.inf)
            end = end_of_mixing(calendars[batch.mixer], batch.tank_start, batch.mix_end, hours)
            batch = replace(batch, mix_end=end)
        batch = batch.drawn_by([part for pack in batch.packs for part in cut(pack)])
        # What is left in a tank that is still in use can be thrown away no sooner than now.
        return replace(batch, pack_end=max(now, batch.pack_end)) if start.still_holds(batch) else batch

    packs = (part for pack in history.direct_packs for part in cut(pack))
    return Schedule(tuple(map(so_far, history.batches)), history.cleanings, tuple(packs))


def with_idle_lines(plant: Plant, start: Start, units: Sequence[Unit]) -> tuple[Unit, ...]:
    """A line that has stood idle until now has spent that time only on a changeover that the earlier schedule began.

    So it is free from now, and what it ran last is a new row of its matrices: the changeovers that are still to do.
    """
    now = start.now or 0.0
    idle = [u for u in units if u.last is not None and u.calendar.open_between(u.free_at, now) > TIME_TOLERANCE]
    if not idle:
        return tuple(units)
    rows = [_still_to_do(plant, start, unit) for unit in idle]
    longer = {
        old: Transitions(*map(np.vstack, zip((old.hours, old.cost, old.clean), *rows, strict=True)))
        for old in {unit.transitions for unit in units}
    }
    opened = {unit: replace(unit, last=len(plant.materials) + k, free_at=now) for k, unit in enumerate(idle)}
    return tuple(replace(opened.get(unit, unit), transitions=longer[unit.transitions]) for unit in units)


def _still_to_do(plant: Plant, start: Start, unit: Unit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The hours, costs and cleanings. Hours that are done keep their cost."""
    old, now = unit.transitions, start.now or 0.0
    begun = (start.changeover_start(unit.name, unit.free_at, name) for name in plant.materials)
    done = np.minimum(old.hours[unit.last], [unit.calendar.open_between(time, now) for time in begun])
    is_clean = unit.cleaned_at - unit.clean_hours >= unit.free_at - TIME_TOLERANCE and unit.cleaned_at > 0
    cost = old.cost[unit.last] + plant.changeover_hour_cost * done
    return old.hours[unit.last] - done, cost, old.clean[unit.last] & (not is_clean)


def rejoined(problem: Problem, schedule: Schedule) -> Schedule:
    """A pack that was cut at `--now` is one again where its rest follows at once."""
    if problem.now is None:
        return schedule
    now = problem.now

    def runs_on(first: Pack, second: Pack) -> bool:
        calendar = problem.units[problem.unit_index[first.packer]].calendar
        cleanings = (each.start for each in schedule.cleanings if each.line == first.packer)
        return (
            (first.product, first.packer) == (second.product, second.packer)
            and (first.packer, first.start) in problem.under_way
            and first.end <= now + TIME_TOLERANCE
            and second.start >= now - TIME_TOLERANCE
            and calendar.open_between(first.end, second.start) <= TIME_TOLERANCE / 10
            and not any(first.start < time < second.end for time in cleanings)
        )

    def joined(packs: Sequence[Pack]) -> list[Pack]:
        found: list[Pack] = []
        for pack in sorted(packs, key=lambda pack: (pack.packer, pack.start)):
            if found and runs_on(found[-1], pack):
                quantity = float(f"{found[-1].quantity + pack.quantity:.11g}")
                found[-1] = replace(found[-1], quantity=quantity, end=pack.end)
            else:
                found.append(pack)
        return found

    batches = tuple(batch.drawn_by(joined(batch.packs)) for batch in schedule.batches)
    result = Schedule(batches, schedule.cleanings, tuple(joined(schedule.direct_packs)))
    return result.numbered() if len(result.packs) < len(schedule.packs) else schedule
