"""What waits in a tank at `--now`, and is thrown away because it can no longer be packed.

A base's batch may always be left as waste. That of a product without a base must be packed, so it is decided here,
before the search, what goes: as little as a local search over the order and the packers of these batches finds.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.quantities import more, totals
from ewo_cli.scheduling.problem import Given, Item, Problem
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.start import Spoiled, Start
from ewo_cli.scheduling.wording import amount, moment

_MOST_STEPS = 500_000  # batches that the local search may time in all


class _Waiting(NamedTuple):
    item: Item
    given: Given
    limit: float  # by which its packing must end
    why: str
    packer: int


def with_spoiled(plant: Plant, start: Start, earlier_demand: Mapping[str, float]) -> tuple[Start, list[str]]:
    """Also gives a warning for each batch."""
    own_bases = {row.product for row in plant.products if not row.base}
    if not any(batch.product in own_bases for batch in start.history.batches):
        return start, []
    problem = compile_problem(plant, start)
    unwanted = _unwanted(plant, problem, earlier_demand)
    found = [(given, given.quantity, "is no longer wanted. It is thrown away") for given in unwanted]
    waiting = [each for each in _waiting(problem, start) if not any(each.given is other for other, *_ in found)]
    for each, lost in _least_loss(problem, waiting):
        fate = "It is thrown away, and made again as far as it is wanted"
        found.append((each.given, lost, f"cannot be packed before {each.why} at {moment(plant, each.limit)}. {fate}"))
    spoiled = tuple(Spoiled(given.tank, lost) for given, lost, _ in found)
    warnings = [f"The {amount(round(lost, 6))} of {g.batch.product} in {g.tank} {why}." for g, lost, why in found]
    return replace(start, spoiled=spoiled), warnings


def _unwanted(plant: Plant, problem: Problem, earlier_demand: Mapping[str, float]) -> Iterator[Given]:
    """The rest of a pack under way, where its product's demand has fallen and is covered without it."""
    demand, most = demands(plant), totals(plant)
    for item in (item for item in problem.items if not item.base.shared):
        if not more(earlier_demand.get(item.name, math.inf), demand[item.name]):
            continue
        made = item.total + sum(pack.quantity for pack in problem.past.packs if pack.product == item.name)
        for given in (given for given in item.base.given if given.batch.packs):
            if more(made, most[item.name]) and not more(demand[item.name], made - given.quantity):
                made -= given.quantity
                yield given


def _waiting(problem: Problem, start: Start) -> Iterator[_Waiting]:
    """Those with a limit, in the earlier schedule's order and on its packers. A pinned one is the user's to decide."""
    items = {item.name: item for item in problem.items if not item.base.shared}
    pinned = {(pack.packer, pack.start) for pack in start.pinned_packs}
    for batch in sorted(start.schedule.batches, key=lambda batch: batch.pack_end):
        item = items.get(batch.product)
        given = next((given for given in item.base.given if given.is_of(batch)), None) if item else None
        if not (item and given and batch.packs) or (batch.packs[-1].packer, batch.packs[-1].start) in pinned:
            continue
        stops = (closes for closes, opens in problem.groups[given.group].calendar.closed if opens > (start.now or 0.0))
        limits = {"its max_hold_hours end": given.mix_end + item.base.max_hold}
        limits["its tank closes"] = min(stops, default=math.inf)
        if not item.is_required or given.mix_end > batch.mix_end + TIME_TOLERANCE:
            limits["its time is up"] = problem.finish_by(item)
        why = min(limits, key=limits.__getitem__)
        if limits[why] < math.inf and (packers := _packers(problem, item, given)):
            earlier = problem.unit_index.get(batch.packs[-1].packer)
            yield _Waiting(item, given, limits[why], why, earlier if earlier in packers else packers[0])


def _packers(problem: Problem, item: Item, given: Given) -> list[int]:
    return [line for line in item.packers if line in problem.groups[given.group].piped]


def _least_loss(problem: Problem, waiting: list[_Waiting]) -> list[tuple[_Waiting, float]]:
    def loss(order: Sequence[_Waiting]) -> float:
        return round(sum(lost for _, lost in _losses(problem, order)), 6)

    best = min(waiting, sorted(waiting, key=lambda each: each.limit), key=loss)
    least, tries = loss(best), _MOST_STEPS // max(1, len(best))
    while least and tries > 0:
        moves = list(islice(_moves(problem, best), tries))
        better = next((order for order in moves if loss(order) < least), None)
        if better is None:
            break
        best, least, tries = better, loss(better), tries - moves.index(better) - 1
    return list(_losses(problem, best))


def _moves(problem: Problem, order: list[_Waiting]) -> Iterator[list[_Waiting]]:
    """One batch goes to another place or packer."""
    for k, each in enumerate(order):
        others = order[:k] + order[k + 1 :]
        for place, packer in product(range(len(order)), _packers(problem, each.item, each.given)):
            yield [*others[:place], each._replace(packer=packer), *others[place:]]


def _losses(problem: Problem, order: Sequence[_Waiting]) -> Iterator[tuple[_Waiting, float]]:
    """Each batch is packed as soon as its packer can, if that is in time."""
    states = [(unit.last, unit.free_at, unit.cleaned_at) for unit in problem.units]
    ran: dict[int, set[int]] = defaultdict(set)  # by product: its packers
    for each in order:
        item, given, line = each.item, each.given, each.packer
        unit, (last, free, cleaned) = problem.units[line], states[line]
        calendar, hours, change = unit.calendar, given.quantity / item.packers[line], unit.hours(last, item.index)
        ready = max(unit.ready_at, item.pack_release, given.mix_end + item.base.ageing)
        opened = max(calendar.open_by(ready), calendar.open_by(free) + change)
        is_dirty = last is not None and unit.transitions.clean[last, item.index]
        if is_dirty or calendar.end_at(opened + hours) > cleaned + unit.clean_every + TIME_TOLERANCE:
            opened = max(opened, calendar.open_by(max(free, unit.ready_at) + unit.clean_hours))
            cleaned = calendar.start_at(opened)
        room = calendar.open_by(each.limit) - opened
        if problem.single_campaign and ran[item.index] and (ran[item.index] != {line} or last != item.index):
            room = 0.0
        if room < hours - TIME_TOLERANCE:
            # A pack under way may go on for as long as it can, unless the run that replaces its rest must follow.
            may_go_on = given.batch.packs and not problem.single_campaign and room > TIME_TOLERANCE
            yield each, given.quantity - (room * item.packers[line] if may_go_on else 0.0)
            if not may_go_on:
                continue
        states[line] = item.index, calendar.end_at(opened + min(hours, room)), cleaned
        ran[item.index].add(line)
