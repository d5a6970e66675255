"""A schedule as one list of tasks in the problem's indices, and the way back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ewo_cli.scheduling.instance import schema
from ewo_cli.scheduling.problem import Base, Item, Problem, Unit
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Cleaning, Pack, Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE, Start

# How far the times that come in may be from any that work.
SLACK = 8e-6
NONE = -1


class TimetableTask(NamedTuple):
    kind: schema.Task
    line: int  # NONE for the mixing of opening stock
    start: float
    end: float
    material: int = NONE
    quantity: float = 0.0
    batch: int = NONE  # among the schedule's batches
    past: bool = False  # nothing about it may change
    pinned: bool = False  # it keeps its start

    @property
    def is_free(self) -> bool:
        return not (self.past or self.pinned)


class Gap(NamedTuple):
    """What lies between two batches or packs of a line, by position among the tasks."""

    before: int | None
    cleanings: list[int]
    after: int | None


class Context:
    """What retiming one schedule never changes."""

    def __init__(self, problem: Problem, schedule: Schedule, start: Start | None) -> None:
        self.problem, self.batches = problem, schedule.batches
        self.until = max(0.0, start.freeze_until or start.now or 0.0) if start else 0.0
        self.items: dict[int, Item] = {item.index: item for item in problem.items}
        self.bases: dict[int, Base] = {item.index: item.base for item in problem.items}
        self.group_of = {tank: index for index, group in enumerate(problem.groups) for tank in group.tanks}

    def has_ended(self, task: TimetableTask) -> bool:
        return task.past and self.problem.now is not None and task.end <= self.problem.now + TIME_TOLERANCE

    def ready_at(self, line: int) -> float:
        return max(self.problem.units[line].ready_at, self.until)


@dataclass(frozen=True, eq=False)
class Timetable:
    context: Context
    tasks: list[TimetableTask]

    def having(self, tasks: Iterable[TimetableTask]) -> Timetable:
        return Timetable(self.context, list(tasks))

    def without(self, positions: set[int]) -> Timetable:
        return self.having(task for k, task in enumerate(self.tasks) if k not in positions)

    @cached_property
    def gaps(self) -> dict[int, list[Gap]]:
        """Each line's, from the one before its first batch or pack to the one after its last."""
        gaps: dict[int, list[Gap]] = defaultdict(lambda: [Gap(None, [], None)])
        # Sorting by the middle is proof against rounding, and against cleanings that take no time.
        for k in sorted(range(len(self.tasks)), key=lambda k: self.tasks[k].start + self.tasks[k].end):
            if (task := self.tasks[k]).kind == "clean":
                gaps[task.line][-1].cleanings.append(k)
            elif task.line != NONE:
                own = gaps[task.line]
                own[-1:] = [Gap(own[-1].before, own[-1].cleanings, k), Gap(k, [], None)]
        return dict(gaps)

    @cached_property
    def mixes(self) -> dict[int, int]:
        """The position of each batch's mixing."""
        return {task.batch: k for k, task in enumerate(self.tasks) if task.kind == "mix"}

    @cached_property
    def draws(self) -> Mapping[int, list[int]]:
        """The positions of each batch's packs."""
        return self._packs_by("batch")

    @cached_property
    def packs(self) -> Mapping[int, list[int]]:
        """The positions of each product's packs."""
        return self._packs_by("material")

    def _packs_by(self, field: str) -> Mapping[int, list[int]]:
        found = defaultdict(list)
        for k, task in enumerate(self.tasks):
            if task.kind == "pack":
                found[getattr(task, field)].append(k)
        return found

    def material_before(self, unit: Unit, gap: Gap) -> int | None:
        return unit.last if gap.before is None else self.tasks[gap.before].material

    def is_past(self, gap: Gap) -> bool:
        return all(k is None or self.tasks[k].past for k in (gap.before, gap.after))

    def opens(self, gap: Gap) -> bool:
        """Whether the line's opening state is what comes before the gap."""
        return gap.before is None or self.context.has_ended(self.tasks[gap.before])

    def needs_cleaning(self, unit: Unit, gap: Gap) -> bool:
        """Whether the changeover asks for one. Two frozen packs may rely on a cleaning that is not frozen itself."""
        before = self.material_before(unit, gap)
        if before is None or gap.after is None or (self.is_past(gap) and not gap.cleanings) or not unit.clean_hours:
            return False
        return bool(unit.transitions.clean[before, self.tasks[gap.after].material])

    def is_in_run(self, gap: Gap) -> bool:
        if gap.before is None or gap.after is None:
            return False
        before, after = self.tasks[gap.before], self.tasks[gap.after]
        return before.kind == "pack" and before.material == after.material

    def limits_wait(self, gap: Gap) -> bool:
        """A product whose run has ended in history starts a new one."""
        if not (self.context.problem.single_campaign and self.is_in_run(gap)) or gap.before is None:
            return False
        return not self.context.has_ended(self.tasks[gap.before])

    def wait(self, gap: Gap) -> float:
        """The open hours within a run in which the packer is not being cleaned either."""
        assert gap.before is not None and gap.after is not None
        before, after = self.tasks[gap.before], self.tasks[gap.after]
        between = self.context.problem.units[before.line].calendar.open_between
        cleanings = (self.tasks[k] for k in gap.cleanings)
        return between(before.end, after.start) - sum(between(each.start, each.end) for each in cleanings)

    def schedule(self) -> Schedule:
        context, units = self.context, self.context.problem.units

        def packs(batch: int) -> list[Pack]:
            own = (self.tasks[k] for k in self.draws[batch])
            return [Pack(context.items[t.material].name, t.quantity, units[t.line].name, t.start, t.end) for t in own]

        batches = []
        for number, k in self.mixes.items():
            mix, given = self.tasks[k], context.batches[number]
            start = None if given.mixer is None else mix.start
            batch = replace(given, quantity=mix.quantity, mix_start=start, mix_end=mix.end)
            batches.append(batch.drawn_by(packs(number)))
        cleanings = (Cleaning(units[t.line].name, t.start, t.end) for t in self.tasks if t.kind == "clean")
        return Schedule(tuple(batches), tuple(cleanings), tuple(packs(NONE))).numbered()


def timetable_of(problem: Problem, schedule: Schedule, start: Start | None) -> Timetable:
    return Timetable(Context(problem, schedule, start), list(_tasks(problem, schedule, start)))


def _tasks(problem: Problem, schedule: Schedule, start: Start | None) -> Iterator[TimetableTask]:
    material = {item.name: item.index for item in problem.items}
    past = {_key(*each) for each in _starts(problem.past.batches, problem.past.packs)}
    past |= {_key(cleaning.line, "", cleaning.start) for cleaning in problem.past.cleanings}
    mixed_at = {_key(b.mixer, b.product, b.tank_start): b.mix_end for b in problem.past.batches if b.mixer}
    cut = {(pack.packer, pack.start): pack for pack in problem.past.packs}
    pins = defaultdict(list)
    for pack in start.pinned_packs if start else ():
        pins[pack.packer, pack.product].append(pack.start)

    def status(line: str, name: str, time: float) -> tuple[bool, bool]:
        pinned = any(abs(time - pin) <= PIN_TOLERANCE + TIME_TOLERANCE for pin in pins.get((line, name), ()))
        return bool(past) and _key(line, name, time) in past, pinned

    def packing(whole: Pack, batch: int) -> Iterator[TimetableTask]:
        key = whole.packer, whole.start
        for p in filter(None, (cut.get(key), problem.rest_of(whole)) if key in problem.under_way else [whole]):
            work = (problem.unit_index[p.packer], p.start, p.end, material[p.product], p.quantity)
            yield TimetableTask("pack", *work, batch, *status(p.packer, p.product, p.start))

    for number, b in enumerate(schedule.batches):
        made = (material[b.product], b.quantity, number)
        if b.mixer is None:
            yield TimetableTask("mix", NONE, b.mix_end, b.mix_end, *made, past=True)
        else:
            mixer, key = problem.unit_index[b.mixer], (b.mixer, b.product, b.tank_start)
            yield TimetableTask("mix", mixer, b.tank_start, mixed_at.get(_key(*key), b.mix_end), *made, *status(*key))
        yield from (task for pack in b.packs for task in packing(pack, number))
    yield from (task for pack in schedule.direct_packs for task in packing(pack, NONE))
    for c in schedule.cleanings:
        yield TimetableTask("clean", problem.unit_index[c.line], c.start, c.end, past=_key(c.line, "", c.start) in past)


def _starts(batches: Iterable[Batch], packs: Iterable[Pack]) -> Iterator[tuple[str, str, float]]:
    yield from ((batch.mixer, batch.product, batch.tank_start) for batch in batches if batch.mixer)
    yield from ((pack.packer, pack.product, pack.start) for pack in packs)


def _key(line: str, material: str, start: float) -> tuple[str, str, float]:
    return line, material, round(start, 6)
