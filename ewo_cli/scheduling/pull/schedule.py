"""The schedule that a snapshot holds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ewo_cli.scheduling.annealing.records import NONE, TINY
from ewo_cli.scheduling.pull.facts import NO_NEEDS
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.schedule_records import Draw, Task
from ewo_cli.scheduling.pull.stores import STORE
from ewo_cli.scheduling.pull.workspace import Snapshot
from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source, plain, scaled
from ewo_cli.scheduling.start import PIN_TOLERANCE
from ewo_cli.solvers.records import as_tuples


def schedule_of(opening: Opening, snapshot: Snapshot) -> Schedule:
    """It includes the history."""
    shop, past = opening.shop, opening.past
    tasks, draws = as_tuples(Task, snapshot.tasks), as_tuples(Draw, snapshot.draws)
    batches = {number: each.batch for number, each in enumerate(opening.given) if each.batch}
    packs: dict[int, list[Pack]] = defaultdict(list)
    changeovers, kept = list(past.changeovers), defaultdict[int, float](float)
    for number, task in ((number, task) for number, task in enumerate(tasks) if task.is_booked):
        item, line, own, draw = shop.items[task.item], shop.lines[task.line], list[Draw](), task.first_draw
        while draw != NONE:
            own, draw = [draws[draw], *own], draws[draw].next_draw
        names = (
            batches[each.source].name if each.source < len(opening.given) else f"new {each.source}" for each in own
        )
        sources = tuple(Source(name, plain(each.quantity)) for name, each in zip(names, own, strict=True))
        if item.name == STORE:
            kept[own[0].source] += task.quantity
        elif item.is_product:
            for pack in _parts(opening, task, sources):
                packs[own[0].source if len(own) == 1 else NONE].append(pack)
        else:
            made = (item.name, plain(task.quantity), line.name, task.start, task.end)
            tank = "" if task.tank == NONE else shop.tanks[task.tank].name
            batches[number] = Batch(*made, tank, None, 0.0, 0.0, f"new {number}", (), sources)
        if task.change_needs != NO_NEEDS:
            changeovers.append(ChangeoverStart(line.name, task.change_start))
    drawn = (
        replace(batch, kept=plain(kept[k])).drawn_by([*batch.packs, *_joined(opening, packs[k])])
        for k, batch in batches.items()
    )
    direct, cleanings = (
        (*past.direct_packs, *_joined(opening, packs[NONE])),
        (*past.cleanings, *_cleanings(opening, tasks)),
    )
    return Schedule(tuple(drawn), cleanings, direct, tuple(changeovers)).numbered()


def _parts(opening: Opening, task: Task, sources: tuple[Source, ...]) -> Iterator[Pack]:
    """A task that pauses for its crew is two packs."""
    item, line = opening.shop.items[task.item], opening.shop.lines[task.line]
    parts = [(task.quantity, task.start, task.end)]
    if task.pause_end:
        first = line.calendar.open_between(task.start, task.pause_start) / opening.layout.modes[task.mode]["pace"]
        first = round(first) if item.in_whole_units else first
        parts = [(first, task.start, task.pause_start), (task.quantity - first, task.pause_end, task.end)]
    for quantity, start, end in parts:
        shares = scaled(sources, quantity / task.quantity) if sources[1:] else ()
        yield Pack(item.name, plain(quantity), line.name, start, end, sources=shares)


def _cleanings(opening: Opening, tasks: list[Task]) -> Iterator[Cleaning]:
    """Leaves out each one without which the work up to the next would still end in time."""
    for line, head in zip(opening.shop.lines, opening.layout.lines["head"].tolist(), strict=True):
        cleaned, task = tasks[head].cleaned, tasks[tasks[head].next]
        while line.clean_hours and task.is_booked:
            first, previous = task, tasks[task.previous]
            while tasks[task.next].is_booked and tasks[task.next].clean_start < 0:
                task = tasks[task.next]
            last = line.last if previous.item == NONE else opening.shop.items[previous.item].kind
            is_called_for = last is not None and line.transitions.clean[last, opening.shop.items[first.item].kind]
            is_in_campaign = opening.shop.single_campaign and previous.item == first.item
            if first.clean_start >= 0 and (
                is_called_for or is_in_campaign or task.end > cleaned + line.clean_every + TINY
            ):
                cleaned = first.cleaned
                yield Cleaning(line.name, first.clean_start, cleaned)
            task = tasks[task.next]


def _joined(opening: Opening, packs: list[Pack]) -> list[Pack]:
    """Makes one of neighbours that flow on from the same batch, where no limit, material or pin tells them apart."""
    found: list[Pack] = []
    for pack in sorted(packs, key=lambda pack: (pack.packer, pack.start)):
        item, last = opening.shop.items[opening.product[pack.product]], found[-1] if found else None
        mode = next(mode for mode in item.modes if mode.line == opening.line[pack.packer])
        if last and (last.product, last.packer) == (pack.product, pack.packer) and pack.start - last.end < 1e-9:
            is_pinned = any(
                last.start - PIN_TOLERANCE < pin < pack.start + PIN_TOLERANCE for pin in opening.pinned_starts
            )
            is_plain = mode.fixed is None and not (item.materials or pack.sources or is_pinned)
            if is_plain and last.quantity + pack.quantity <= mode.most:
                found[-1] = replace(last, quantity=plain(last.quantity + pack.quantity), end=pack.end)
                continue
        found.append(pack)
    return found
