"""Schedules into the annealer's arrays, and out again."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from ewo_cli.scheduling.anneal.state import BEST, CURRENT, FAR
from ewo_cli.scheduling.anneal.workspace import Workspace
from ewo_cli.scheduling.lots import Lot, on_lines
from ewo_cli.scheduling.quantities import more
from ewo_cli.scheduling.shop import Item, Shop

# For each line of the shop: its jobs, each with the time that gives its place.
Places = dict[int, list[tuple[float, int]]]


def load(space: Workspace, lots: Sequence[Lot]) -> None:
    """Starts from these lots. A product that they do not make in the right batches gets new, unmixed ones."""
    shop, s = space.shop, space.state
    jobs = s.jobs[: space.control["jobs"]]
    jobs["packer"] = jobs["mixer"] = -1
    jobs["begin"], s.lines["alarms"] = 0.0, FAR
    by_item = defaultdict(list)
    for lot in sorted(lots, key=lambda lot: lot.pack_start):
        by_item[lot.item].append(lot)
    runs = [
        item
        for line, positions in on_lines(lots).items()
        if not shop.units[line].mixes
        for item, _ in groupby(lots[position].item for position in positions)
    ]
    places: Places = defaultdict(list)
    unplaced = []
    for index, item in enumerate(shop.active):
        own = by_item[item.index]
        unbroken = not shop.single_campaign or runs.count(item.index) == 1
        if unbroken and len(own) <= space.book.items[index]["jobs"] and _complete(shop, item, own):
            _keep(space, index, own, places)
        elif own and (unbroken or item.given):
            _renew(space, index, own[0].packer, own[0 if shop.single_campaign else -1].pack_start, places)
        elif not (lots and shop.objective == "output" and not item.given):
            unplaced.append(index)
    _append(space, unplaced, places)
    for unit, line in space.line_of.items():
        row = [number for _, number in sorted(places[unit])]
        s.lines[line]["count"], s.rows[line, : len(row)] = len(row), row


def _complete(shop: Shop, item: Item, lots: list[Lot]) -> bool:
    mixed = [lot for lot in lots if not lot.given]
    made = sum(lot.quantity for lot in mixed)
    return (
        bool(lots)
        and sorted(id(lot.given) for lot in lots if lot.given) == sorted(map(id, item.given))
        and not more(made, item.to_mix)
        and (shop.objective == "output" or not more(item.to_mix, made))
        and not any(more(item.least[lot.group], lot.quantity) for lot in mixed)
        and not any(more(lot.quantity, shop.groups[lot.group].capacity) for lot in mixed)
    )


def _keep(space: Workspace, index: int, lots: list[Lot], places: Places) -> None:
    first, given = int(space.book.items[index]["first_job"]), len(space.shop.active[index].given)
    numbers = {id(space.given[number]): number for number in range(first, first + given)}
    spare = first + given
    for lot in lots:
        number, spare = (numbers[id(lot.given)], spare) if lot.given else (spare, spare + 1)
        job = space.state.jobs[number]
        job["quantity"], job["group"] = lot.quantity, lot.group
        job["begin"] = space.shop.units[lot.packer].calendar.open_by(lot.pack_start)
        places[lot.packer].append((lot.pack_start, number))
        if lot.mixer is not None:
            job["mixer"] = space.line_of[lot.mixer]
            places[lot.mixer].append((lot.mix_start, number))


def _renew(space: Workspace, index: int, packer: int, time: float, places: Places) -> None:
    shop, first = space.shop, int(space.book.items[index]["first_job"])
    given = len(shop.active[index].given)
    for number in range(first, first + given):
        frozen = space.given[number].frozen
        if frozen and not shop.single_campaign:
            places[shop.unit_index[frozen.packer]].append((frozen.pack_start, number))
        else:
            places[packer].append((time, number))
    for number, (group, quantity) in enumerate(space.recipes[index][0], first + given):
        space.state.jobs[number]["group"], space.state.jobs[number]["quantity"] = group, quantity
        places[packer].append((time, number))


def _append(space: Workspace, indices: list[int], places: Places) -> None:
    """The longest first, each to the packer that would finish it soonest; then each packer's in a likely order."""
    shop = space.shop
    busy = {line: 0.0 for line, unit in enumerate(shop.units) if not unit.mixes}
    for line in busy:
        own = [space.state.jobs[number] for _, number in places[line]]
        busy[line] = sum(job["quantity"] * space.state.pace[space.line_of[line], job["item"]] for job in own)
    added = defaultdict(list)

    def freedom(index: int) -> tuple[bool, bool, float]:
        item = shop.active[index]
        return len(item.packers) > 1, not item.given, -item.total / max(item.packers.values())

    for index in sorted(indices, key=freedom):
        item = shop.active[index]
        line = min(item.packers, key=lambda line: busy[line] + item.total / item.packers[line])
        busy[line] += item.total / item.packers[line]
        added[line].append(index)
    for line, waiting in added.items():
        unit, best = shop.units[line], space.proofs.orders.get(line, ())
        last, time = unit.last, 2 * shop.horizon
        while waiting:
            ranks = []
            for index in waiting:
                item = shop.active[index]
                hours, rank = unit.hours(last, item.index), best.index(item.index) if item.index in best else len(best)
                ranks.append((hours == math.inf, not item.given, item.due, rank, hours, index))
            waiting.remove(index := min(ranks)[-1])
            last, time = shop.active[index].index, time + 1
            _renew(space, index, line, time, places)


def back_to_best(space: Workspace) -> None:
    s = space.state
    for array, size in ((s.jobs, space.control["jobs"]), (s.lines, len(space.units)), (s.rows, len(space.units))):
        array[CURRENT * size : (CURRENT + 1) * size] = array[BEST * size : (BEST + 1) * size]


def best_lots(space: Workspace) -> list[Lot]:
    count = space.control["jobs"]
    fields = ["item", "quantity", "group", "mixer", "mix_start", "mix_end", "packer", "pack_start", "pack_end"]
    lots = []
    for number, job in enumerate(space.state.jobs[BEST * count : (BEST + 1) * count][fields].tolist()):
        item, quantity, group, mixer, mix_start, mix_end, packer, pack_start, pack_end = job
        if packer >= 0:
            given = space.given.get(number)
            mixer, mix_start = (None, mix_end) if given else (space.units[mixer], mix_start)
            packing = (space.units[packer], pack_start, pack_end)
            lots.append(Lot(space.shop.active[item].index, quantity, group, mixer, mix_start, mix_end, *packing, given))
    return lots
