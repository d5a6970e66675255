"""The part of a schedule that is not decided at a cut, as a schedule of the rolled plant."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ewo_cli.scheduling.roll.calendar import since
from ewo_cli.scheduling.roll.cut import Cut, Lot, Task
from ewo_cli.scheduling.roll.lines import LineState
from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source


def rest_of(cut: Cut, lines: Mapping[str, LineState]) -> Schedule:
    time = cut.time
    batches = [_batch(cut, lot) for lot in cut.lots if cut.is_carried(lot) or not lot.making.decided]
    cleanings = [each for each in cut.schedule.cleanings if each not in lines[each.line].cleanings]
    timed = cut.report.changeovers if "changeover" in cut.plant.needs.column("task") else []
    changeovers = [each for each in timed if each.hours and each not in lines[each.line].changeovers]
    return Schedule(
        tuple(batches),
        tuple(Cleaning(each.line, since(time, each.start), since(time, each.end)) for each in cleanings),
        tuple(_pack(cut, task) for task in cut.packs if task.share_left and len(task.draws) != 1),
        tuple(ChangeoverStart(each.line, since(time, each.start)) for each in changeovers),
    )


def _pack(cut: Cut, task: Task) -> Pack:
    share, start = task.share_left, task.until if task.decided else task.start
    sources = tuple(Source(lot.batch.name, quantity * share) for lot, quantity in task.draws if len(task.draws) > 1)
    times = since(cut.time, start), since(cut.time, task.end)
    return Pack(task.item, task.quantity * share, task.line, *times, sources=sources)


def _batch(cut: Cut, lot: Lot) -> Batch:
    batch = replace(lot.batch, mix_end=since(cut.time, lot.batch.mix_end))
    if lot.making.decided:
        batch = replace(batch, quantity=cut.left_in(lot), mixer=None, mix_start=None, sources=())
    else:
        batch = replace(batch, mix_start=since(cut.time, lot.making.start))
    packs = (task for task, _ in lot.drawers if task.share_left and not task.made and len(task.draws) == 1)
    return batch.drawn_by([_pack(cut, task) for task in packs])
