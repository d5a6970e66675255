"""A schedule in the problem's terms, as the searches handle it, and the ways to and from a real one."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ewo_cli.scheduling.instance.calendar import Span
from ewo_cli.scheduling.problem import Given, Problem, Unit
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Cleaning, Pack, Schedule

NO_GROUP = -1  # in a plant that only packs


@dataclass(frozen=True)
class Placement:
    """A batch with a tank group in place of a tank. A given one has no mixer, and `mix_start` is its `mix_end`."""

    item: int
    quantity: float
    group: int
    mixer: int | None
    mix_start: float
    mix_end: float
    packer: int
    pack_start: float
    pack_end: float
    given: Given | None = None


def on_lines(placements: Sequence[Placement]) -> dict[int, list[int]]:
    """The positions of each line's placements, in the order in which it runs them."""
    runs = defaultdict(list)
    for position, batch in enumerate(placements):
        if batch.mixer is not None:
            runs[batch.mixer].append((batch.mix_start, batch.mix_end, position))
        runs[batch.packer].append((batch.pack_start, batch.pack_end, position))
    return {line: [position for *_, position in sorted(own)] for line, own in sorted(runs.items())}


def in_tanks(problem: Problem, placements: Sequence[Placement]) -> dict[str, list[int]]:
    """The positions of each tank's placements, in order. Each takes the tank of its group that was emptied first."""
    held: dict[str, list[int]] = {tank: [] for group in problem.groups for tank in group.tanks}
    by_start = sorted(
        range(len(placements)), key=lambda position: (placements[position].mix_start, placements[position].pack_end)
    )
    for position in by_start:
        if given := placements[position].given:
            held[given.tank].append(position)
    emptied = emptied_at(problem) | {tank: placements[own[-1]].pack_end for tank, own in held.items() if own}
    free = [sorted((emptied.get(tank, -1.0), k) for k, tank in enumerate(group.tanks)) for group in problem.groups]
    for position in by_start:
        if (batch := placements[position]).given is None:
            rank = free[batch.group][0][1]
            heapq.heapreplace(free[batch.group], (batch.pack_end, rank))
            held[problem.groups[batch.group].tanks[rank]].append(position)
    return held


def emptied_at(problem: Problem) -> dict[str, float]:
    """When the past's last batch leaves each tank."""
    return {tank: max(batch.pack_end for batch in batches) for tank, batches in problem.past.by_tank().items()}


def as_schedule(
    problem: Problem,
    placements: Sequence[Placement],
    cleanings: Mapping[int, Sequence[Cleaning]] | None = None,
    slack: float = 0.0,
) -> Schedule:
    """With the past. A mixer that is not in `cleanings` gets the regular ones, for times that are out by `slack`."""
    past, cleanings = problem.past, cleanings or {}
    done = [*past.cleanings, *(cleaning for own in cleanings.values() for cleaning in own)]
    if problem.only_packs:
        packs = (_pack(problem, each) for each in placements)
        return Schedule((), tuple(done), (*past.direct_packs, *packs)).numbered()
    given = {id(each.batch) for item in problem.items for each in item.base.given}
    batches = [batch for batch in past.batches if id(batch) not in given]
    for tank, positions in in_tanks(problem, placements).items():
        batches += [_batch(problem, placements[position], tank) for position in positions]
    for line, positions in on_lines(placements).items():
        if (unit := problem.units[line]).mixes and line not in cleanings:
            runs = [(placements[position].mix_start, placements[position].mix_end) for position in positions]
            for end in (runs[k][0] for k in _cleaned_before(unit, runs, max(slack, 0.8 * TIME_TOLERANCE))):
                done.append(Cleaning(unit.name, max(0.0, end - unit.clean_hours), end))
    return Schedule(tuple(batches), tuple(done)).numbered()


def _cleaned_before(unit: Unit, runs: Sequence[Span], slack: float) -> list[int]:
    """The positions of the runs that a cleaning must precede: the fewest, each as late as it can be.

    Times may be out by `slack`. A run that no gap can serve is left overdue, for the check to find.
    """
    positions: list[int] = []
    cleaned, free, latest_gap = unit.cleaned_at, unit.ready_at, None
    for position, (start, end) in enumerate(runs):
        if start - free >= unit.clean_hours - slack:
            latest_gap = position
        if end > cleaned + unit.clean_every + slack and latest_gap is not None:
            positions.append(latest_gap)
            cleaned, latest_gap = runs[latest_gap][0], None
        free = end
    return positions


def _pack(problem: Problem, placement: Placement) -> Pack:
    """It neither starts nor ends with a pause."""
    packer = problem.units[placement.packer]
    start = packer.calendar.start_at(packer.calendar.open_by(placement.pack_start))
    end = packer.calendar.end_at(packer.calendar.open_by(placement.pack_end))
    if end < start:  # it takes no time, at the edge of a stop
        start = end = placement.pack_start
    return Pack(problem.items[placement.item].name, placement.quantity, packer.name, start, end)


def _batch(problem: Problem, placement: Placement, tank: str) -> Batch:
    pack, given = _pack(problem, placement), placement.given
    if given:
        return given.frozen or given.batch.drawn_by([*given.batch.packs, pack])
    assert placement.mixer is not None
    mixing = (problem.units[placement.mixer].name, placement.mix_start, placement.mix_end)
    return Batch(pack.product, pack.quantity, *mixing, tank, pack.packer, pack.start, pack.end)


def as_placements(problem: Problem, schedule: Schedule) -> list[Placement]:
    """Those batches of a schedule that this problem could still run, whether or not they fit together."""
    items = {item.name: item for item in problem.active}
    group_of = {tank: index for index, group in enumerate(problem.groups) for tank in group.tanks}
    placements = []
    packs: list[tuple[Pack, Batch | None]] = [(pack, None) for pack in schedule.direct_packs if problem.only_packs]
    packs += [(pack, batch) for batch in schedule.batches for pack in batch.packs]
    for pack, batch in ((rest, batch) for whole, batch in packs if (rest := problem.rest_of(whole))):
        item, packer = items.get(pack.product), problem.unit_index.get(pack.packer)
        if item is None or packer is None or packer not in item.packers:
            continue
        packing = (packer, pack.start, pack.end)
        if given := batch and next((given for given in item.base.given if given.is_of(batch)), None):
            mixing = (None, given.mix_end, given.mix_end)
            placements.append(Placement(item.index, given.quantity, given.group, *mixing, *packing, given))
        elif batch is None:
            placements.append(Placement(item.index, pack.quantity, NO_GROUP, None, 0.0, 0.0, *packing))
        else:
            mixer, group = problem.unit_index.get(batch.mixer or ""), group_of.get(batch.tank, NO_GROUP)
            if mixer in item.base.mixers and group in item.base.least:
                mixed = (mixer, batch.tank_start, batch.mix_end)
                placements.append(Placement(item.index, batch.quantity, group, *mixed, *packing))
    return placements
