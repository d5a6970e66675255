"""What each late order waited for, as far as the schedule shows it.

From the pack that finishes the order, this goes back through its run and up its route. At each task it names the last
thing to come free before that task starts. It does not claim that another schedule could not do better.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from ewo_cli.files.wording import counted, listed
from ewo_cli.reports.schedule.deliveries import Delivery
from ewo_cli.reports.schedule.materials import Stock
from ewo_cli.reports.schedule.resources import Use
from ewo_cli.reports.schedule.tasks import Task
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount, hours
from ewo_cli.scheduling.check import ChangeoverDone
from ewo_cli.scheduling.instance.needs import Needs
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Cleaning

# People and other programs round times to the minute, so a gap of up to this is none.
_NO_GAP_HOURS = 1.01 / 60
_MOST_STEPS = 4
NO_CAUSE = "nothing that the schedule shows"


class Wait(NamedTuple):
    cause: str  # in a few words
    story: str


class _Hold(NamedTuple):
    until: float  # the task could start no sooner
    what: str = ""  # in a few words; empty for the start of the schedule
    detail: str = ""
    behind: Task | None = None  # the task of the same run or route to go on with


class _Between(NamedTuple):
    """What a line does from one task to the next."""

    previous: Task | None
    steps: list[ChangeoverDone | Cleaning]
    busy_since: float  # up to the previous task's end, it has not stood idle from then on
    tasks_since: int


def waits_of(
    timeline: Timeline, orders: list[Delivery], use: dict[str, list[Use]], stocks: dict[str, Stock]
) -> dict[Delivery, Wait]:
    """The latest first."""
    late = sorted((row for row in orders if row.order.late_hours), key=lambda row: -row.order.late_hours)
    if not late:
        return {}
    tracer = _Tracer(timeline, orders, use, stocks)
    return {row: tracer.wait(row, row.last) for row in late if row.last}


def _frees_line(task: Task) -> float:
    """A batch from before hour 0 is on a line only if it stays there."""
    return task.emptied if task.place == task.line or not task.line else task.end


class _Tracer:
    def __init__(
        self, timeline: Timeline, orders: list[Delivery], use: dict[str, list[Use]], stocks: dict[str, Stock]
    ) -> None:
        self.timeline, self.use, self.when, self.needs = timeline, use, timeline.when, Needs(timeline.plant)
        self.last_hold = cache(self._last_hold)
        self.between = dict(self._between())
        self.arrivals = _arrivals(stocks)
        self.released: dict[Task, list[tuple[Delivery, float]]] = defaultdict(list)
        for row in (row for row in orders if row.release > 0):
            for pack, begins in row.fills.items():
                self.released[pack].append((row, begins))
        in_tanks = sorted((b for b in timeline.batches if b.place in timeline.tanks), key=attrgetter("place", "end"))
        self.earlier_in_tank = {second: first for first, second in pairwise(in_tanks) if first.place == second.place}

    def wait(self, row: Delivery, task: Task) -> Wait:
        causes, sentences = [], []
        following: Task | None = task
        while following:
            task, hold = following, self.last_hold(following)
            cause, clause, explained = self._told(task, hold)
            following = hold.behind if explained else None
            if following and following.is_pack:
                continue
            does = "packs the product" if task.is_pack else f"makes {task.title}"
            causes.append(cause)
            sentences.append(f"{task.line} {does} from {self.when(task.start)}, {clause}.")
            if task.is_pack and row.packed is not None:
                closed = row.packed - task.start - self._open(task.line, task.start, row.packed)
                paused = f", with {hours(closed)} closed on the way" if closed > _NO_GAP_HOURS else ""
                held = f", and then spends {hours(row.quarantine)} in quarantine" if row.quarantine else ""
                ending = f"The order is packed by {self.when(row.packed)}{paused}{held}."
        if len(sentences) > _MOST_STEPS:
            sentences[1:-2] = [f"{counted(len(sentences) - 3, 'stage')} before it each wait for the one before."]
        # That an earlier stage shows no cause takes nothing from what the later one waited for.
        named = [cause for at, cause in enumerate(causes) if cause and (cause != NO_CAUSE or at == 0)]
        cause = (
            f"{named[0]}, and earlier on its route for {named[-1]}"
            if named[1:]
            else "".join(named) or "nothing but its own packing"
        )
        return Wait(cause + "; then quarantine" * bool(row.quarantine), " ".join([*sentences, ending]))

    def _open(self, line: str, start: float, end: float) -> float:
        return self.timeline.calendars[line].open_between(start, end)

    def _told(self, task: Task, hold: _Hold) -> tuple[str, str, bool]:
        """The cause in a few words and as a clause, and whether it accounts for all the time up to the start."""
        calendar, until = self.timeline.calendars[task.line], min(hold.until, task.start)
        length = TIME_TOLERANCE if self.timeline.pauses(task) else task.end - task.start - TIME_TOLERANCE
        opens = min(task.start, calendar.fit(until, length))
        whats, details = ([text] if hold.what else [] for text in (hold.what, hold.detail))
        if opens > until + _NO_GAP_HOURS:
            whats.append(f"{task.line} to open")
            details.append(f"{task.line} to open, at {self.when(opens)}")
        cause, waited = (", and then for ".join(texts) for texts in (whats, details))
        if (idle := self._open(task.line, opens, task.start)) > _NO_GAP_HOURS:
            last = f". Before that it waits for {waited}" if waited else ""
            return NO_CAUSE, f"after {hours(idle)} of open time for which the schedule shows no cause{last}", False
        return cause, f"after waiting for {waited}" if waited else "without waiting", True

    def _last_hold(self, task: Task) -> _Hold:
        """Of those that end together, the first listed: a batch is often made just in time for a line to come free."""
        line, needs = list(self._line_holds(task)), self.needs.of(task.line, self.timeline.stage[task.line], task.item)
        holds = [
            *self._given_times(task),
            *(hold for hold, is_tight in line if is_tight),
            *self._tank_holds(task),
            *self._resource_holds(task, task.start, needs),
            *self._batch_holds(task),
            *(hold for hold, is_tight in line if not is_tight),
        ]
        gaps = [max(0.0, self._open(task.line, hold.until, task.start)) for hold in holds]
        return next(hold for hold, gap in zip(holds, gaps, strict=True) if gap <= min(gaps) + _NO_GAP_HOURS)

    def _given_times(self, task: Task) -> Iterator[_Hold]:
        timeline = self.timeline

        def given(until: float, what: str, time: float) -> _Hold:
            return _Hold(until, what, f"{what}, at {self.when(time)}")

        for material in task.materials:
            if (time := self.arrivals[material, task]) > 0:
                yield given(time, f"a delivery of {material}", time)
        release = timeline.products[task.item].pack_release if task.is_pack else timeline.bases[task.item].release
        if release and release > 0:
            yield given(release, f"the release of {task.item}", release)
        for row, begins in self.released[task]:
            if (until := task.start - self._open(task.line, row.release, begins)) > 0:
                yield given(until, f"the release of {row.name}", row.release)
        if timeline.now and timeline.now <= task.start + TIME_TOLERANCE:
            yield given(timeline.now, "the rescheduling", timeline.now)
        # Closed hours are not counted, so this would tie with a batch that is ready before the line first opens.
        if self._open(task.line, 0.0, task.start) > _NO_GAP_HOURS or not task.inputs:
            yield _Hold(0.0)

    def _line_holds(self, task: Task) -> Iterator[tuple[_Hold, bool]]:
        """Each with whether the line was in use all along. A changeover may have been put off until it was needed."""
        line, (previous, steps, since, count) = task.line, self.between[task]
        free, what, does, is_tight = _frees_line(previous) if previous else 0.0, "", [], True
        if previous and previous.is_pack and task.is_pack and previous.item == task.item and not steps:
            yield _Hold(free, "its earlier packs", f"its earlier packs, which end at {self.when(free)}", previous), True
            return
        if previous and previous.line:
            work = f"{counted(count, 'task')} from {self.when(since)}, last " if count > 1 else ""
            what, does = (
                f"other work on {line}",
                [f"is busy with {work}{previous.item} until {self.when(previous.end)}"],
            )
        if previous and free > max(0.0, previous.end) + _NO_GAP_HOURS:
            what = f"{line}, blocked by {previous.title}"
            does.append(f"is blocked by {previous.title} until {self.when(free)}")
        for step in steps:
            name, verb, needs = "cleaning", "is cleaned", self.needs.of(line, "clean")
            if isinstance(step, ChangeoverDone):
                name, verb, needs = (
                    "changeover",
                    "changes over",
                    self.needs.of(line, "changeover", step.after, step.before),
                )
            what = what or f"a {name} of {line}"
            # A changeover may pause, but a cleaning needs one open stretch.
            length = TIME_TOLERANCE if name == "changeover" else step.end - step.start - TIME_TOLERANCE
            if self._open(line, self.timeline.calendars[line].fit(free, length), step.start) > _NO_GAP_HOURS:
                lacking = max(self._resource_holds(task, step.start, needs), key=attrgetter("until"), default=None)
                if lacking and self._open(line, lacking.until, step.start) <= _NO_GAP_HOURS:
                    what = f"{lacking.what}, for a {name} of {line}"
                    does.append(f"lacks {lacking.what} until {self.when(lacking.until)}")
                else:
                    what, is_tight = f"a {name} of {line}", False
                    does.append(f"stands idle until {self.when(step.start)}")
            does.append(f"{verb} until {self.when(step.end)}")
            free = max(free, step.end)
        if does:
            yield _Hold(free, what, f"{line}, which {listed(does, len(does))}"), is_tight

    def _tank_holds(self, batch: Task) -> Iterator[_Hold]:
        """A vessel needs its tank only after its fixed time."""
        if (tank := self.timeline.tanks.get(batch.place)) is None:
            return
        what, ahead = f"tank {tank.tank}", batch.yields_from - batch.start
        if earlier := self.earlier_in_tank.get(batch):
            free = earlier.emptied + tank.clean_minutes / 60
            holds = f"{what}, which holds {earlier.title} until {self.when(earlier.emptied)}"
            yield _Hold(
                free - ahead, what, holds + f" and is cleaned until {self.when(free)}" * bool(tank.clean_minutes)
            )
        calendar = self.timeline.calendars[tank.tank]
        if opens := calendar.windows[calendar.window_at(batch.yields_from + TIME_TOLERANCE)][0]:
            yield _Hold(opens - ahead, what, f"{what}, which is closed until {self.when(opens)}")

    def _resource_holds(self, task: Task, start: float, needs: Mapping[str, float]) -> Iterator[_Hold]:
        """For the task, or for a step that leads to it. What was lacking while its line was busy anyway is no cause."""
        previous = self.between[task].previous
        for resource, wanted in needs.items():
            steps = self.use[resource]
            first, last = (
                bisect_right(steps, time, key=attrgetter("end"))
                for time in (_frees_line(previous) if previous else 0.0, start + _NO_GAP_HOURS)
            )
            for step in reversed(steps[first:last]):
                others = {name: held for name, held in step.held if name != task.line}
                if more(sum(others.values()) + wanted, step.capacity):
                    why = f"in use by {listed(others)}" if others else f"with {amount(step.capacity)} on hand"
                    yield _Hold(step.end, resource, f"{resource}, {why} until {self.when(step.end)}")
                    break

    def _batch_holds(self, task: Task) -> Iterator[_Hold]:
        for batch in sorted((draw.source for draw in task.inputs), key=lambda batch: -batch.ready):
            what, detail = batch.title, f"{batch.title}, which is made by {self.when(batch.end)}"
            if batch.ready > batch.end + _NO_GAP_HOURS:
                lab = getattr(self.timeline.bases[batch.item], "ageing_calendar", None)
                what += " to age"
                detail += f" and has aged{f', in the open hours of {lab},' if lab else ''} by {self.when(batch.ready)}"
            yield _Hold(batch.ready, what, detail, None if batch.opening else batch) if batch.ready > 0 else _Hold(0.0)

    def _between(self) -> Iterator[tuple[Task, _Between]]:
        timeline, tasks = self.timeline, defaultdict(list)
        for task in sorted(timeline.tasks, key=attrgetter("start", "end")):
            tasks[task.line or task.place].append(task)
        others: list[ChangeoverDone | Cleaning] = [change for change in timeline.report.changeovers if change.hours]
        others = sorted([*others, *timeline.schedule.cleanings], key=attrgetter("end"))
        for line in timeline.lines:
            previous, since, count = None, 0.0, 0
            to_come = deque(step for step in others if step.line == line)
            for task in tasks[line]:
                free, steps = _frees_line(previous) if previous else 0.0, []
                while to_come and to_come[0].end <= task.start + TIME_TOLERANCE:
                    steps.append(to_come.popleft())
                yield task, _Between(previous, sorted(steps, key=attrgetter("start")), since, count)
                used = sum(self._open(line, step.start, step.end) for step in steps)
                if not previous or self._open(line, free, task.start) > used + 2 * _NO_GAP_HOURS:
                    since, count = task.start, 0
                previous, count = task, count + 1


def _arrivals(stocks: dict[str, Stock]) -> dict[tuple[str, Task], float]:
    """For each draw of a material, when the delivery comes that covers it and all the draws before it."""
    found = {}
    for material, stock in stocks.items():
        times, totals, taken = [0.0], [0.0], 0.0
        for move in stock.moves:
            if move.task:
                taken -= move.change
                found[material, move.task] = times[min(bisect_left(totals, taken * (1 - 1e-7)), len(times) - 1)]
            elif totals[-1] < math.inf:
                times.append(move.time)
                totals.append(totals[-1] + move.change)
    return found
