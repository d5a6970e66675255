"""The rules that tie a schedule to an earlier one: its freeze, its history and its pins."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.tolerance import later, more, same_quantity, same_time
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE


def _tank(task: LineTask) -> str:
    """That a task fills, or that a pack with one base empties."""
    if task.made:
        return task.made.batch.tank
    return task.draws[0].source.batch.tank if len(task.draws) == 1 else ""


def _place(task: LineTask) -> Hashable:
    return task.kind, task.line, task.material, _tank(task)


def _order(task: LineTask) -> tuple[float, float, float]:
    """Opening stock that is in no tank differs only in its age and quantity."""
    return task.start, task.end, task.quantity


def _matched(
    wanted: Iterable[LineTask], tasks: Iterable[LineTask], key: Callable[[LineTask], Hashable], tolerance: float
) -> Iterator[tuple[LineTask, LineTask | None]]:
    """Each wanted task, with its own one of the tasks that has its key and start."""
    queues: dict[Hashable, deque[LineTask]] = defaultdict(deque)
    for task in sorted(tasks, key=_order):
        queues[key(task)].append(task)
    for old in sorted(wanted, key=_order):
        queue = queues[key(old)]
        while queue and queue[0].start < old.start - tolerance:
            queue.popleft()
        yield old, queue.popleft() if queue and queue[0].start <= old.start + tolerance else None


def _pairs(case: Case, part: Schedule) -> Iterator[tuple[LineTask, LineTask | None]]:
    """Each task of a part of the earlier schedule, with the one that starts in its place and draws as it did."""
    for old, new in _matched(Case(case.facts, part).tasks, case.tasks, _place, TIME_TOLERANCE):
        yield old, new if new and _draws_alike(old, new) else None


def _draws_alike(old: LineTask, new: LineTask) -> bool:
    """Whether both take the same shares of the same batches. Names do not tell, as each result has its own."""
    if len(old.draws) != len(new.draws):
        return False
    in_order = (
        sorted(task.draws, key=lambda d: (_place(d.source.making), _order(d.source.making))) for task in (old, new)
    )
    for a, b in zip(*in_order, strict=True):
        was, now = a.source.making, b.source.making
        is_same = _place(was) == _place(now) and same_time(was.start, now.start)
        is_same = is_same and (bool(was.line) or same_time(was.end, now.end))
        if not (is_same and same_quantity(a.quantity * new.quantity, b.quantity * old.quantity)):
            return False
    return True


def _is_kept(old: LineTask, new: LineTask | None) -> bool:
    return new is not None and same_quantity(old.quantity, new.quantity) and same_time(old.end, new.end)


def _earlier_name(case: Case, task: LineTask) -> str:
    """Batches are numbered anew in each result."""
    own = task.made or next((draw.source for draw in task.draws if draw.source.batch.product == task.material), None)
    if own:
        where = f" in {own.batch.tank}" if own.batch.tank else f" on {task.line}" if task.line else ""
        return f"{task.material}{where} from {case.facts.at(own.batch.tank_start)}"
    if task.kind == "pack":
        return f"the pack of {task.material} on {task.line} at {case.facts.at(task.start)}"
    return case.name(task)


def _too_early(case: Case, kept: set[LineTask | None], time: float, what: str) -> Iterator[str]:
    for task in case.tasks:
        if task not in kept and task.line and later(time, task.start):
            doing = "" if task.kind == "clean" else f" starts {case.facts.lines[task.line].stage}ing"
            yield f"{case.name(task)} is new, but{doing} {what}."


def freeze(case: Case) -> Iterator[str]:
    if case.start is None or (until := case.start.freeze_until) is None:
        return
    pairs = [(old, new if _is_kept(old, new) else None) for old, new in _pairs(case, case.start.frozen)]
    what = f"the freeze until {case.facts.at(until)}"
    kept = {new for _, new in pairs}
    changed = [_earlier_name(case, old) for old, new in pairs if new is None]
    new_packs = [pack for pack in case.packs if pack not in kept]
    grown = (draw.source.making for pack in new_packs for draw in pack.draws if draw.source.making in kept)
    for name in dict.fromkeys([*changed, *(_earlier_name(case, making) for making in grown)]):
        yield f"{name} has changed, despite {what}."
    # Stock that the earlier schedule did not have may be packed at any time, and a new pack is blamed on its batch.
    kept |= {pack for pack in new_packs if pack.draws}
    yield from _too_early(case, kept, until, f"within {what}")


def history(case: Case) -> list[str]:
    """Also marks the tasks that are history, so it comes before every other rule."""
    if case.start is None or case.start.now is None:
        return []
    now, faults, kept = f"--now, {case.facts.at(case.now)}", [], set[LineTask | None]()
    _hold_until_now(case, case.start.schedule)
    for old, new in list(_pairs(case, case.start.history)):
        is_under_way = later(old.end, case.now) and old.kind != "clean" and bool(old.line)
        if is_under_way and not old.pauses:
            old.end = _delayed_end(case, old)
        if is_under_way and old.pauses:
            is_kept = _stops_or_runs_on(case, old, new)
        elif (is_kept := _is_kept(old, new)) and new:
            new.past = True
        if is_kept:
            kept.add(new)
        elif new and is_under_way and not old.pauses and same_quantity(old.quantity, new.quantity):
            until = f"{case.facts.lines[old.line].stage}ed until {case.facts.at(old.end)}"
            faults.append(f"{_earlier_name(case, old)} is {until}, as of {now}.")
        else:
            faults.append(f"{_earlier_name(case, old)} has changed, but began before {now}.")
    kept |= {task for task in case.tasks if task.past}
    return [*dict.fromkeys(faults), *_too_early(case, kept, case.now, f"before {now}")]


def _hold_until_now(case: Case, earlier: Schedule) -> None:
    """A tank or a line that the earlier schedule had not yet emptied can be emptied no sooner than now."""
    begun = (f for f in Case(case.facts, earlier).fillings if not f.making.line or later(case.now, f.making.start))
    held = (filling.making for filling in begun if later(filling.emptied, case.now))
    for _, new in _matched(held, case.makings, _place, TIME_TOLERANCE):
        if new and new.made:
            new.made.emptied = max(new.made.emptied, case.now)


def _delayed_end(case: Case, task: LineTask) -> float:
    """A task under way that cannot stop stands still while its line is closed."""
    hours = case.facts.open.get(task.line)
    if hours is None or not later(task.end - task.start, hours.between(task.start, task.end)):
        return task.end
    return hours.work(task.start, task.mode.hours(task.quantity) if task.mode else task.end - task.start)[1]


def _stops_or_runs_on(case: Case, old: LineTask, new: LineTask | None) -> bool:
    """Flowing work on a packer keeps what it has made, but for part of a unit. Any more is held to the rules."""
    if old.mode is None:
        return False
    hours = case.facts.open[old.line]
    worked = hours.between(old.start, case.now)
    packed = min(old.quantity, worked * old.mode.rate) if later(worked, 0.0) else 0.0
    if new is None:
        return not packed
    stop = max((end for _, end in hours.parts(old.start, case.now)), default=old.start)
    if later(new.end, case.now):
        case.split(new, packed, stop, hours.work(case.now, TIME_TOLERANCE)[0])
        return True
    new.past = True
    return not (later(stop, new.end) or more(new.quantity, packed) or more(math.floor(packed), new.quantity))


def pins(case: Case) -> Iterator[str]:
    if case.start is None:
        return
    pinned = [LineTask("pack", p.packer, p.start, p.end, p.product) for p in case.start.pinned_packs]
    pinned += [
        LineTask("mix", b.mixer, b.tank_start, b.mix_end, b.product) for b in case.start.pinned_batches if b.mixer
    ]
    tasks = case.tasks if pinned else []
    for pin, found in _matched(pinned, tasks, lambda t: (t.line, t.material), PIN_TOLERANCE + TIME_TOLERANCE):
        if found is None:
            yield f"{pin.material} is pinned to {pin.line} at {case.facts.at(pin.start)}, but does not start there."
