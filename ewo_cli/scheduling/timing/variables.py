"""The linear program's variables: each task's times and quantity."""

from __future__ import annotations

from typing import NamedTuple

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.timing.linear import Program, Solver, Value, constant
from ewo_cli.scheduling.timing.tasks import NONE, SLACK, Timetable, TimetableTask

# What cannot be left out still holds this share of its tank, or of its product's demand.
LEAST_SHARE = 1e-4
_NOISE = 1e-9


class Timed(NamedTuple):
    """A batch or pack starts and ends in the same open windows as before, so that open hours are linear in time."""

    start: Value
    end: Value
    quantity: Value
    first: int = 0
    last: int = 0


class Variables:
    def __init__(self, table: Timetable, may_vanish: set[int]) -> None:
        """The batches and packs at the positions `may_vanish` can shrink to nothing."""
        self.table, self.context, self.problem = table, table.context, table.context.problem
        self.program = Program()
        self._may_vanish = may_vanish
        self._sizes = {batch: self._batch_size(table.tasks[k]) for batch, k in table.mixes.items()}
        self.of = [self._timed(k, task) for k, task in enumerate(table.tasks)]

    def calendar(self, k: int) -> Calendar:
        return self.problem.units[self.table.tasks[k].line].calendar

    def rate(self, task: TimetableTask) -> float:
        if task.kind == "mix":
            return self.context.bases[task.material].mixers[task.line]
        return self.context.items[task.material].packers[task.line]

    def open_start(self, k: int) -> Value:
        """In the line's open hours."""
        return self._in_open_hours(k, self.of[k].start, self.of[k].first)

    def open_end(self, k: int) -> Value:
        return self._in_open_hours(k, self.of[k].end, self.of[k].last)

    def _in_open_hours(self, k: int, time: Value, window: int) -> Value:
        calendar = self.calendar(k)
        if not calendar.closed:
            return time
        return constant(calendar.open_by(time.shift)) if time.column < 0 else time.plus(-calendar.lost[window])

    def _batch_size(self, mix: TimetableTask) -> Value:
        if mix.past or self.problem.full_tanks:
            return constant(mix.quantity)
        group = self.context.group_of[self.context.batches[mix.batch].tank]
        base, capacity = self.context.bases[mix.material], self.problem.groups[group].capacity
        may_vanish = self._may_vanish.issuperset([self.table.mixes[mix.batch], *self.table.draws[mix.batch]])
        least = 0.0 if may_vanish else min(mix.quantity, LEAST_SHARE * capacity)
        return self.program.variable(max(least, base.least.get(group, mix.quantity)), capacity, capacity)

    def _quantity(self, k: int, task: TimetableTask) -> Value:
        if task.kind == "mix":
            return self._sizes[task.batch]
        item = self.context.items[task.material]
        if task.batch != NONE:
            size = self._sizes[task.batch]
            # What waits in a tank may be only the rest of its batch.
            given = (each for each in item.base.given if each.is_of(self.context.batches[task.batch]))
            return next((constant(each.quantity) for each in given), size)
        most = max(item.total, task.quantity)
        least = 0.0 if k in self._may_vanish else min(task.quantity, LEAST_SHARE * most)
        return self.program.variable(least, most, most)

    def _timed(self, k: int, task: TimetableTask) -> Timed:
        if task.past:
            return Timed(constant(task.start), constant(task.end), constant(task.quantity))
        program, unit = self.program, self.problem.units[task.line]
        start = program.variable(self.context.ready_at(task.line) if task.kind == "clean" else unit.ready_at)
        if task.kind == "clean":
            program.within(end := start.plus(unit.clean_hours), high=self.problem.horizon)
            return Timed(start, end, constant(0.0))
        calendar, quantity, rate = unit.calendar, self._quantity(k, task), self.rate(task)
        last = calendar.window_at(task.end - SLACK)
        first = last if unit.mixes else min(last, calendar.window_at(task.start - SLACK))
        paused = calendar.lost[last] - calendar.lost[first]
        if quantity.column < 0:
            end = start.plus(quantity.shift / rate + paused)
        else:
            end = program.variable()
            program.row([(1.0, end), (-1.0, start), (-1 / rate, quantity)], paused, paused)
        program.within(start, *((task.start, task.start) if task.pinned else calendar.windows[first]))
        program.within(end, calendar.windows[last][0], min(calendar.windows[last][1], self.problem.horizon))
        return Timed(start, end, quantity, first, last)

    def found(self, solver: Solver) -> Timetable:
        return self.table.having(
            task if task.past else self._solved(task, timed, solver)
            for task, timed in zip(self.table.tasks, self.of, strict=True)
        )

    def _solved(self, task: TimetableTask, timed: Timed, solver: Solver) -> TimetableTask:
        start, end, quantity = solver[timed.start], solver[timed.end], task.quantity
        if timed.quantity.column >= 0:
            quantity = solver[timed.quantity]
            plain = (task.quantity, float(round(quantity)))
            noise = _NOISE * timed.quantity.scale
            quantity = next((q for q in plain if abs(q - quantity) <= noise), float(f"{quantity:.12g}"))
        if timed.first < timed.last:
            # A pack neither starts nor ends with a pause.
            calendar = self.problem.units[task.line].calendar
            start = start if task.pinned else calendar.start_at(calendar.open_by(start))
            end = max(start, calendar.end_at(calendar.open_by(end)))
        start = task.start if task.pinned else round(start, 11) + 0.0
        return TimetableTask(task.kind, task.line, start, round(end, 11) + 0.0, task.material, quantity, *task[6:])
