"""A schedule in the shop's terms, as the searches handle it, and the ways to and from a real one."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ewo_cli.scheduling.cleanings import cleaned_before
from ewo_cli.scheduling.schedule import TIME_TOLERANCE, Batch, Cleaning, Schedule
from ewo_cli.scheduling.shop import Given, Shop


@dataclass(frozen=True)
class Lot:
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


def on_lines(lots: Sequence[Lot]) -> dict[int, list[int]]:
    """The positions of each line's lots, in the order in which it runs them."""
    runs = defaultdict(list)
    for position, lot in enumerate(lots):
        if lot.mixer is not None:
            runs[lot.mixer].append((lot.mix_start, lot.mix_end, position))
        runs[lot.packer].append((lot.pack_start, lot.pack_end, position))
    return {line: [position for *_, position in sorted(own)] for line, own in sorted(runs.items())}


def in_tanks(shop: Shop, lots: Sequence[Lot]) -> dict[str, list[int]]:
    """The positions of each tank's lots, in order. Each takes the tank of its group that was emptied first."""
    held: dict[str, list[int]] = {tank: [] for group in shop.groups for tank in group.tanks}
    by_start = sorted(range(len(lots)), key=lambda position: (lots[position].mix_start, lots[position].pack_end))
    for position in by_start:
        if given := lots[position].given:
            held[given.tank].append(position)
    free = [
        sorted((lots[held[tank][-1]].pack_end if held[tank] else -1.0, rank) for rank, tank in enumerate(group.tanks))
        for group in shop.groups
    ]
    for position in by_start:
        if (lot := lots[position]).given is None:
            rank = free[lot.group][0][1]
            heapq.heapreplace(free[lot.group], (lot.pack_end, rank))
            held[shop.groups[lot.group].tanks[rank]].append(position)
    return held


def as_schedule(shop: Shop, lots: Sequence[Lot]) -> Schedule:
    batches = []
    for tank, positions in in_tanks(shop, lots).items():
        for lot in (lots[position] for position in positions):
            if lot.given and lot.given.frozen:
                batches.append(lot.given.frozen)
                continue
            packer = shop.units[lot.packer]
            # A batch neither starts nor ends with a pause.
            start = packer.calendar.start_at(packer.calendar.open_by(lot.pack_start))
            end = packer.calendar.end_at(packer.calendar.open_by(lot.pack_end))
            mixer, mix_start = (None, None) if lot.mixer is None else (shop.units[lot.mixer].name, lot.mix_start)
            name = shop.items[lot.item].name
            batches.append(Batch(name, lot.quantity, mixer, mix_start, lot.mix_end, tank, packer.name, start, end))
    cleanings = list(shop.past_cleanings)
    for line, positions in on_lines(lots).items():
        if (unit := shop.units[line]).mixes:
            runs = [(lots[position].mix_start, lots[position].mix_end) for position in positions]
            for end in (runs[position][0] for position in cleaned_before(unit, runs, TIME_TOLERANCE / 2)):
                cleanings.append(Cleaning(unit.name, max(0.0, end - unit.clean_hours), end))
    return Schedule(tuple(batches), tuple(cleanings)).numbered()


def as_lots(shop: Shop, schedule: Schedule) -> list[Lot]:
    """Those batches of a schedule that this shop could still run, whether or not they fit together."""
    items = {item.name: item for item in shop.active}
    group_of = {tank: index for index, group in enumerate(shop.groups) for tank in group.tanks}
    lots = []
    for batch in schedule.batches:
        item, packer, group = items.get(batch.product), shop.unit_index.get(batch.packer), group_of.get(batch.tank)
        if item is None or packer is None or packer not in item.packers or group is None:
            continue
        mixer = shop.unit_index.get(batch.mixer or "")
        packing = (packer, batch.pack_start, batch.pack_end)
        for given in item.given:
            if given.tank == batch.tank and (batch.mixer is None if not given.frozen else _same(given.frozen, batch)):
                lots.append(Lot(item.index, given.quantity, group, None, given.mix_end, given.mix_end, *packing, given))
                break
        else:
            if mixer in item.mixers and group in item.least:
                lots.append(Lot(item.index, batch.quantity, group, mixer, batch.tank_start, batch.mix_end, *packing))
    return lots


def _same(one: Batch, other: Batch) -> bool:
    return (one.mixer, one.mix_start) == (other.mixer, other.mix_start)
