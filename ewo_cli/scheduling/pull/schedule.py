"""The schedule that a booked and evaluated state holds."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.state import NO_NEEDS, PAUSING, Draw, State, Task
from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source
from ewo_cli.solvers.records import as_tuples


def schedule_of(opening: Opening, state: State) -> Schedule:
    """It includes the history."""
    shop, past = opening.shop, opening.past
    tasks = as_tuples(Task, state.tasks[: state.control["tasks"][0]])
    draws = as_tuples(Draw, state.draws[: state.control["draws"][0]])
    batches = {
        number: replace(each.batch, kept=_plain(tasks[number].kept))
        for number, each in enumerate(opening.given)
        if each.batch
    }
    packs: dict[int, list[Pack]] = defaultdict(list)
    cleanings, changeovers = list(past.cleanings), list(past.changeovers)
    for number, task in ((number, task) for number, task in enumerate(tasks) if task.mode != NONE):
        item, line = shop.items[task.item], shop.lines[task.line]
        own = draws[task.first_draw : task.first_draw + task.draws]
        sources = tuple(Source(batches[draw.source].name, _plain(draw.final)) for draw in own)
        if item.is_product:
            pack = Pack(item.name, _plain(task.quantity), line.name, task.start, task.end)
            packs[own[0].source if len(own) == 1 else NONE].append(replace(pack, sources=sources) if own[1:] else pack)
        else:
            tank = "" if task.tank == NONE else shop.tanks[task.tank].name
            made = (item.name, _plain(task.final), line.name, *_shrunk(opening, task), tank, None, 0.0, 0.0)
            batches[number] = Batch(*made, f"new {number}", (), sources, _plain(task.kept))
        if task.clean_start >= 0:
            cleanings.append(Cleaning(line.name, task.clean_start, task.clean_start + line.clean_hours))
        if task.change_needs != NO_NEEDS:
            changeovers.append(ChangeoverStart(line.name, task.change_start))
    drawn = (batch.drawn_by([*batch.packs, *_joined(opening, packs[k])]) for k, batch in batches.items())
    direct = (*past.direct_packs, *_joined(opening, packs[NONE]))
    return Schedule(tuple(drawn), tuple(cleanings), direct, tuple(changeovers)).numbered()


def _plain(quantity: float) -> float:
    return float(f"{quantity:.11g}")


def _shrunk(opening: Opening, task: Task) -> tuple[float, float]:
    """Gives a batch's times at its final size. It starts later, unless that would hold up what it draws at once."""
    if task.final == task.quantity:
        return task.start, task.end
    mode, calendar = opening.layout.modes[task.mode], opening.shop.lines[task.line].calendar
    hours = float(mode["fixed"] + mode["pace"] * task.final)
    if mode["is_vessel"] and task.draws:
        return task.start, task.start + hours
    if mode["manner"] == PAUSING:
        return calendar.start_at(calendar.open_by(task.end) - hours), task.end
    return task.end - hours, task.end


def _joined(opening: Opening, packs: list[Pack]) -> list[Pack]:
    """Makes one of neighbours that flow on from the same batch, where no limit and no material tells them apart."""
    found: list[Pack] = []
    for pack in sorted(packs, key=lambda pack: (pack.packer, pack.start)):
        item, last = opening.shop.items[opening.product[pack.product]], found[-1] if found else None
        mode = next(mode for mode in item.modes if mode.line == opening.line[pack.packer])
        follows = last and (last.product, last.packer) == (pack.product, pack.packer) and pack.start - last.end < 1e-9
        is_plain = mode.fixed is None and not (item.materials or pack.sources)
        if last and follows and is_plain and last.quantity + pack.quantity <= mode.most:
            found[-1] = replace(last, quantity=_plain(last.quantity + pack.quantity), end=pack.end)
        else:
            found.append(pack)
    return found
