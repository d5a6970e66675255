"""The rules that tie a schedule to an earlier one: its freeze, its history and its pins."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.tolerance import later, more, same_quantity, same_time
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE


def _place(task: LineTask) -> Hashable:
    return task.kind, task.line, task.material, task.batch.tank if task.batch else None


def _matched(
    wanted: Iterable[LineTask], tasks: Iterable[LineTask], key: Callable[[LineTask], Hashable], tolerance: float
) -> Iterator[tuple[LineTask, LineTask | None]]:
    """Each wanted task, with its own one of the tasks that has its key and start."""
    queues: dict[Hashable, deque[LineTask]] = defaultdict(deque)
    for task in sorted(tasks, key=lambda task: task.start):
        queues[key(task)].append(task)
    for old in sorted(wanted, key=lambda task: task.start):
        queue = queues[key(old)]
        while queue and queue[0].start < old.start - tolerance:
            queue.popleft()
        yield old, queue.popleft() if queue and queue[0].start <= old.start + tolerance else None


def _pairs(case: Case, part: Schedule) -> Iterator[tuple[LineTask, LineTask | None]]:
    """Each task of a part of the earlier schedule, with the one that starts in its place and on the same batch."""
    for old, new in _matched(Case(case.facts, part).tasks, case.tasks, _place, TIME_TOLERANCE):
        is_other = new and old.batch and new.batch and not same_time(old.batch.tank_start, new.batch.tank_start)
        yield old, None if is_other else new


def _is_kept(old: LineTask, new: LineTask | None) -> bool:
    return new is not None and same_quantity(old.quantity, new.quantity) and same_time(old.end, new.end)


def _earlier_name(case: Case, task: LineTask) -> str:
    """Batches are numbered anew in each result."""
    if task.batch and task.material == task.batch.product:
        return f"{task.material} in {task.batch.tank} from {case.facts.at(task.batch.tank_start)}"
    if task.kind == "pack":
        return f"the pack of {task.material} on {task.line} at {case.facts.at(task.start)}"
    return case.name(task)


def _too_early(case: Case, kept: set[LineTask | None], time: float, what: str) -> Iterator[str]:
    for task in case.tasks:
        if task not in kept and task.line and later(time, task.start):
            doing = {"mix": " starts mixing", "pack": " starts packing", "clean": ""}[task.kind]
            yield f"{case.name(task)} is new, but{doing} {what}."


def freeze(case: Case) -> Iterator[str]:
    if case.start is None or (until := case.start.freeze_until) is None:
        return
    pairs = [(old, new if _is_kept(old, new) else None) for old, new in _pairs(case, case.start.frozen)]
    what = f"the freeze until {case.facts.at(until)}"
    kept = {new for _, new in pairs}
    changed = [_earlier_name(case, old) for old, new in pairs if new is None]
    grown = (f for f in case.fillings if f.mixing in kept and not kept.issuperset(f.packs))
    for name in dict.fromkeys([*changed, *(_earlier_name(case, filling.mixing) for filling in grown)]):
        yield f"{name} has changed, despite {what}."
    # Stock that the earlier schedule did not have may be packed at any time, and a new pack is blamed on its batch.
    kept |= {pack for pack in case.packs if pack.batch}
    yield from _too_early(case, kept, until, f"within {what}")


def history(case: Case) -> list[str]:
    """Also marks the tasks that are history, so it comes before every other rule."""
    if case.start is None or case.start.now is None:
        return []
    now, faults, kept = f"--now, {case.facts.at(case.now)}", [], set[LineTask | None]()
    for old, new in list(_pairs(case, case.start.history)):
        is_under_way = later(old.end, case.now)
        if old.kind == "mix" and is_under_way:
            old.end = _end_of_mixing(case, old)
        if old.kind == "pack" and is_under_way:
            is_kept = _stops_or_runs_on(case, old, new)
        elif (is_kept := _is_kept(old, new)) and new:
            new.past = True
        if is_kept:
            kept.add(new)
        elif new and old.kind == "mix" and same_quantity(old.quantity, new.quantity) and is_under_way:
            faults.append(f"{_earlier_name(case, old)} is mixed until {case.facts.at(old.end)}, as of {now}.")
        else:
            faults.append(f"{_earlier_name(case, old)} has changed, but began before {now}.")
    for filling in (filling for filling in case.fillings if case.start.still_holds(filling.batch)):
        filling.emptied = max(filling.emptied, case.now)
    kept |= {pack for pack in case.packs if pack.past}
    return [*dict.fromkeys(faults), *_too_early(case, kept, case.now, f"before {now}")]


def _end_of_mixing(case: Case, mixing: LineTask) -> float:
    """A batch under way stands still while its mixer is closed."""
    hours, rate = case.facts.open.get(mixing.line), case.facts.rates.get((mixing.line, mixing.material))
    if hours is None or not later(mixing.end - mixing.start, hours.between(mixing.start, mixing.end)):
        return mixing.end
    return hours.work(mixing.start, mixing.quantity / rate if rate else mixing.end - mixing.start)[1]


def _stops_or_runs_on(case: Case, old: LineTask, new: LineTask | None) -> bool:
    """A pack under way keeps what it has packed, but for part of a unit. Any more is held to the rules."""
    if (rate := case.facts.rates.get((old.line, old.material))) is None:
        return False
    hours = case.facts.open[old.line]
    worked = hours.between(old.start, case.now)
    packed = min(old.quantity, worked * rate) if later(worked, 0.0) else 0.0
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
