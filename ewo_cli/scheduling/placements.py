"""A schedule in the problem's terms, as the searches handle it, and the ways to and from a real one."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ewo_cli.scheduling.cleanings import cleaned_before
from ewo_cli.scheduling.problem import Given, Problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Cleaning, Schedule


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
    free = [
        sorted(
            (placements[held[tank][-1]].pack_end if held[tank] else -1.0, rank) for rank, tank in enumerate(group.tanks)
        )
        for group in problem.groups
    ]
    for position in by_start:
        if (batch := placements[position]).given is None:
            rank = free[batch.group][0][1]
            heapq.heapreplace(free[batch.group], (batch.pack_end, rank))
            held[problem.groups[batch.group].tanks[rank]].append(position)
    return held


def as_schedule(problem: Problem, placements: Sequence[Placement]) -> Schedule:
    batches = []
    for tank, positions in in_tanks(problem, placements).items():
        for batch in (placements[position] for position in positions):
            if batch.given and batch.given.frozen:
                batches.append(batch.given.frozen)
                continue
            packer = problem.units[batch.packer]
            # A batch neither starts nor ends with a pause.
            start = packer.calendar.start_at(packer.calendar.open_by(batch.pack_start))
            end = packer.calendar.end_at(packer.calendar.open_by(batch.pack_end))
            mixer, mix_start = (
                (None, None) if batch.mixer is None else (problem.units[batch.mixer].name, batch.mix_start)
            )
            name = problem.items[batch.item].name
            batches.append(Batch(name, batch.quantity, mixer, mix_start, batch.mix_end, tank, packer.name, start, end))
    cleanings = list(problem.past.cleanings)
    for line, positions in on_lines(placements).items():
        if (unit := problem.units[line]).mixes:
            runs = [(placements[position].mix_start, placements[position].mix_end) for position in positions]
            for end in (runs[position][0] for position in cleaned_before(unit, runs, 0.8 * TIME_TOLERANCE)):
                cleanings.append(Cleaning(unit.name, max(0.0, end - unit.clean_hours), end))
    return Schedule(tuple(batches), tuple(cleanings)).numbered()


def as_placements(problem: Problem, schedule: Schedule) -> list[Placement]:
    """Those batches of a schedule that this problem could still run, whether or not they fit together."""
    items = {item.name: item for item in problem.active}
    group_of = {tank: index for index, group in enumerate(problem.groups) for tank in group.tanks}
    placements = []
    for batch in schedule.batches:
        item, packer, group = (
            items.get(batch.product),
            problem.unit_index.get(batch.packer or ""),
            group_of.get(batch.tank),
        )
        if item is None or packer is None or packer not in item.packers or group is None:
            continue
        mixer = problem.unit_index.get(batch.mixer or "")
        packing = (packer, batch.pack_start, batch.pack_end)
        for given in item.base.given:
            if given.tank == batch.tank and (batch.mixer is None if not given.frozen else _same(given.frozen, batch)):
                placements.append(
                    Placement(item.index, given.quantity, group, None, given.mix_end, given.mix_end, *packing, given)
                )
                break
        else:
            if mixer in item.base.mixers and group in item.base.least:
                placements.append(
                    Placement(item.index, batch.quantity, group, mixer, batch.tank_start, batch.mix_end, *packing)
                )
    return placements


def _same(one: Batch, other: Batch) -> bool:
    return (one.mixer, one.mix_start) == (other.mixer, other.mix_start)
