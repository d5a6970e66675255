"""What has been done at `--now`, and what that leaves of each line's next changeover."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.changeovers import Transitions
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.quantities import is_whole, more, totals
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.problem import Unit
from ewo_cli.scheduling.problem.paces import Pace, paces_of
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, ChangeoverStart, Pack, Schedule, scaled
from ewo_cli.scheduling.start import Start


def delayed_end(calendar: Calendar, start: float, end: float, hours: float | None) -> float:
    """Of a task under way that cannot stop, and needs so many hours. It stands still while its line is closed."""
    is_held_up = calendar.open_between(start, end) < end - start - TIME_TOLERANCE
    return calendar.end_at(calendar.open_by(start) + (hours or end - start)) if is_held_up else end


def held_at_now(plant: Plant, start: Start) -> list[Batch]:
    """Gives the begun batches that the earlier schedule had not emptied by `now`. They can be emptied no sooner."""
    paces, now, earlier = paces_of(plant), start.now or 0.0, start.schedule

    def draws_on(line: str | None, item: str, first: float, last: float) -> bool:
        is_vessel = (line, item) in paces and paces[line, item].fixed is not None
        return (first if is_vessel else last) > now + TIME_TOLERANCE

    drawers: list[Batch | Pack] = [b for b in earlier.batches if draws_on(b.mixer, b.product, b.tank_start, b.mix_end)]
    drawers += [p for p in earlier.direct_packs if draws_on(p.packer, p.product, p.start, p.end)]
    wanted = {source.batch for task in drawers for source in task.sources}
    return [
        batch
        for batch in earlier.batches
        if batch.mix_start is None or batch.mix_start < now - TIME_TOLERANCE / 10
        if batch.kept
        or batch.name in wanted
        or batch.mix_end > now + TIME_TOLERANCE
        or any(draws_on(pack.packer, pack.product, pack.start, pack.end) for pack in batch.packs)
    ]


def as_of_now(plant: Plant, start: Start, calendars: Mapping[str, Calendar], counted: Container[str] = ()) -> Schedule:
    """The history, in which flowing work on a packer ends with what it has made. Its rest is work like any other.

    Any other task under way runs to its end. A batch that is `held_at_now` has a `pack_end` of `now` at least.
    A pack of a product that is `counted` in whole units finishes the unit in hand if it can, and else goes without.
    """
    cutter, history = _Cutter(plant, start, calendars, counted), start.history
    now, named = cutter.now, {batch.name: batch for batch in history.batches}
    held = {(batch.name, batch.tank, batch.mix_start) for batch in held_at_now(plant, start)}
    batches = []
    for begun in (part for whole in history.batches for part in cutter.batch(whole)):
        batch = begun.drawn_by([part for pack in begun.packs for part in cutter.pack(pack, [begun])])
        is_held = (batch.name, batch.tank, batch.mix_start) in held
        batches.append(replace(batch, pack_end=max(now, batch.pack_end)) if is_held else batch)
    packs = [part for p in history.direct_packs for part in cutter.pack(p, [named[each.batch] for each in p.sources])]
    return start.part(batches, packs, now - TIME_TOLERANCE / 10)


class _Cutter:
    """Gives what stands of each task that has begun: nothing, if its line has been closed ever since."""

    def __init__(self, plant: Plant, start: Start, calendars: Mapping[str, Calendar], counted: Container[str]) -> None:
        self.plant, self.history, self.calendars = plant, start.history, calendars
        self.now, self.paces, self.counted = start.now or 0.0, paces_of(plant), counted

    def batch(self, batch: Batch) -> list[Batch]:
        if not batch.mixer or batch.mix_end <= self.now + TIME_TOLERANCE:
            return [batch]
        made, end = self._so_far(batch.mixer, batch.product, batch.quantity, batch.tank_start, batch.mix_end)
        if not made:
            return []
        return [replace(batch, quantity=made, mix_end=end, sources=scaled(batch.sources, made / batch.quantity))]

    def pack(self, pack: Pack, sources: Sequence[Batch]) -> list[Pack]:
        if pack.end <= self.now + TIME_TOLERANCE:
            return [pack]
        made, end = self._so_far(pack.packer, pack.product, pack.quantity, pack.start, pack.end)
        if not made:
            return []
        pace = self.paces.get((pack.packer, pack.product))
        made, end = self._next_stop(pack, sources, made, pace) or (made, end)
        if pace and pack.product in self.counted and not (is_whole(made) or pace.step):
            stop = self._next_stop(pack, sources, made, pace._replace(step=1.0))
            made, end = stop if stop and stop[1] <= end + pace.hours(1.0) else (math.floor(made) or made, end)
        return [replace(pack, quantity=made, end=end, sources=scaled(pack.sources, made / pack.quantity))]

    def _so_far(self, line: str, item: str, quantity: float, start: float, end: float) -> tuple[float, float]:
        """Gives the quantity and the end of a task under way."""
        pace, calendar = self.paces.get((line, item)), self.calendars[line]
        if pace is None or not pace.pauses:
            return quantity, delayed_end(calendar, start, end, pace.hours(quantity) if pace else None)
        worked = calendar.open_between(start, self.now)
        made = min(quantity, float(f"{worked * pace.rate:.12g}")) if worked > TIME_TOLERANCE else 0.0
        return made, min(self.now, calendar.end_at(calendar.open_by(self.now)))

    def _next_stop(
        self, pack: Pack, sources: Sequence[Batch], made: float, pace: Pace | None
    ) -> tuple[float, float] | None:
        """A pack whose rest would be of a size that its line cannot make goes on until that is not so, if it may."""
        calendar = self.calendars[pack.packer]
        if pace is None or not more(pack.quantity, made) or pace.allows(pack.quantity - made):
            return None
        stop = max(made, pace.least)
        stop = math.ceil(stop / pace.step - 1e-9) * pace.step if pace.step else stop
        is_one_pack = any(batch.product == pack.product for batch in sources)
        stop = pack.quantity if is_one_pack or more(stop + pace.least, pack.quantity) else stop
        end = calendar.end_at(calendar.open_by(pack.start) + pace.hours(stop))
        keeps = {row.base: row.max_hold_hours for row in self.plant.bases}
        keeps |= {row.product: row.max_hold_hours for row in self.plant.products}
        limits = (batch.mix_end + hours for batch in sources if (hours := keeps[batch.product]) is not None)
        others = sum(each.quantity for each in self.history.packs if each.product == pack.product) - pack.quantity
        row = next(row for row in self.plant.products if row.product == pack.product)
        most = totals(self.plant)[pack.product] + row.max_over * demands(self.plant)[pack.product] + row.max_extra
        is_wanted = not more(others + stop, most)
        return (stop, end) if is_wanted and end <= min([self.plant.horizon_hours, *limits]) + TIME_TOLERANCE else None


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


def rejoined(
    plant: PlantTables, start: Start | None, calendars: Mapping[str, Calendar], schedule: Schedule
) -> Schedule:
    """A pack that was cut at `--now` is one again where its rest follows at once."""
    if start is None or start.now is None:
        return schedule
    now, paces = start.now, paces_of(plant)
    under_way = {(p.packer, p.start): p.quantity for p in start.history.packs if p.end > now + TIME_TOLERANCE}
    materials = set(plant.deliveries.column("material"))
    takes_materials = {row.product for row in plant.recipes if row.ingredient in materials}
    gone = set[ChangeoverStart]()

    def runs_on(first: Pack, second: Pack) -> bool:
        if (first.packer, first.start) not in under_way or (first.product, first.packer) != (
            second.product,
            second.packer,
        ):
            return False
        pace, whole = paces.get((first.packer, first.product)), first.quantity + second.quantity
        cleanings = (each.start for each in schedule.cleanings if each.line == first.packer)
        # A pack takes all its materials at its start, and then only those of the earlier one were taken.
        may_grow = first.end <= now + TIME_TOLERANCE and first.product not in takes_materials
        return (
            pace is not None
            and pace.pauses
            and pace.allows(whole)
            and calendars[first.packer].open_between(first.start, second.end) <= pace.hours(whole) + TIME_TOLERANCE
            and {each.batch for each in first.sources} == {each.batch for each in second.sources}
            and (may_grow or not more(whole, under_way[first.packer, first.start]))
            and second.start >= now - TIME_TOLERANCE
            and calendars[first.packer].open_between(first.end, second.start) <= TIME_TOLERANCE / 10
            and not any(first.start < time < second.end for time in cleanings)
        )

    def joined(packs: Sequence[Pack]) -> list[Pack]:
        found: list[Pack] = []
        for pack in sorted(packs, key=lambda pack: (pack.packer, pack.start)):
            if found and runs_on(first := found[-1], pack):
                quantity = float(f"{first.quantity + pack.quantity:.11g}")
                sources = scaled(first.sources, quantity / first.quantity)
                found[-1] = replace(first, quantity=quantity, end=pack.end, sources=sources)
                gone.update(
                    c
                    for c in schedule.changeovers
                    if c.line == pack.packer and first.start < c.start < pack.end - TIME_TOLERANCE
                )
            else:
                found.append(pack)
        return found

    batches = tuple(batch.drawn_by(joined(batch.packs)) for batch in schedule.batches)
    direct = tuple(joined(schedule.direct_packs))
    result = Schedule(batches, schedule.cleanings, direct, tuple(c for c in schedule.changeovers if c not in gone))
    return result.numbered() if len(result.packs) < len(schedule.packs) else schedule
