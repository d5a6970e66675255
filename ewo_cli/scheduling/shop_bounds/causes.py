"""Why a plant has no schedule, where that shows without a search. Each reason is a proof by itself."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.workload import pools
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.shop_bounds.earliest import Earliest, Reached
from ewo_cli.scheduling.shop_bounds.pools import Limit, Pools
from ewo_cli.scheduling.shop_bounds.sizes import ROUNDING
from ewo_cli.scheduling.shop_bounds.work import Work, hard_closing_stock, left_to_pack, required, room_for, work_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import NAMES_SHOWN, amount, in_hours, when

# The work that is due by so many times is tested, and by fewer in a large plant.
MOST_DUE_TIMES = 12
MOST_DUE_WORK = 6_000
_LATENESS_HINT = "`--objective lateness` gives the least lateness."


def at_any_horizon(earliest: Earliest) -> Iterator[str]:
    work = work_for(earliest, required(earliest), closing=True)
    for index, each in work.items():
        if not earliest.modes[index]:
            yield earliest.usable.why_none[index]
        elif earliest.shop.items[index].is_product:
            yield from _beyond_demand(earliest, each)
    yield from _too_little(earliest, work)
    yield from _no_room_to_keep(earliest)
    yield from _stale_stock(earliest)


def _beyond_demand(earliest: Earliest, work: Work) -> Iterator[str]:
    item = earliest.shop.items[work.item]
    most = item.most - earliest.past.packed.get(work.item, 0.0)
    if more(work.quantity * (1 - ROUNDING), most) and not any(earliest.shop.items[b].private for b in item.bases):
        yield (
            f"The batch limits of {item.name} cannot add up to the {amount(work.needed)} that are needed. The least "
            f"total beyond that is {amount(work.quantity)}. Change the limits or the demand, or raise its max_over."
        )


def _too_little(earliest: Earliest, work: Mapping[int, Work]) -> Iterator[str]:
    taken: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for index, each in work.items():
        for material, share in earliest.shop.items[index].materials.items():
            taken[material][earliest.shop.items[index].name] += share * each.quantity
    for material, users in taken.items():
        needed, there = sum(users.values()), earliest.past.delivered[material][-1][1]
        if more(needed * (1 - ROUNDING), there):
            name, who = earliest.shop.materials[material].name, listed(sorted(users), NAMES_SHOWN)
            left = "" if earliest.past.is_empty else " beside what has been used"
            yield f"{amount(needed)} of {name} are needed for {who}, but only {amount(there)} are delivered{left}."


def _no_room_to_keep(earliest: Earliest) -> Iterator[str]:
    shop = earliest.shop
    kept = (k for k, item in enumerate(shop.items) if hard_closing_stock(item) and item.storage != "free")
    rooms = {index: room_for(earliest, index) for index in kept}
    place_names = [line.name for line in shop.lines] + [tank.name for tank in shop.tanks]
    for pool in pools([frozenset(room) for room in rooms.values()]):
        inside = [index for index, room in rooms.items() if room.keys() <= pool]
        wanted = sum(shop.items[index].closing_stock for index in inside)
        there = sum(max(rooms[index].get(place, 0.0) for index in inside) for place in pool)
        if more(wanted * (1 - ROUNDING), there):
            names = listed((shop.items[index].name for index in inside), NAMES_SHOWN)
            places = listed((place_names[place] for place in sorted(pool)), NAMES_SHOWN)
            yield f"The closing_stock of {names} is {amount(wanted)}, but {places} can hold only {amount(there)}."


def _stale_stock(earliest: Earliest) -> Iterator[str]:
    """An opening batch of a product that is its own base must be packed whole."""
    shop = earliest.shop
    for batch in (batch for batch in shop.opening if shop.items[batch.item].private and earliest.past.is_empty):
        item, owner = shop.items[batch.item], earliest.users[batch.item][0][0]
        if not earliest.modes[owner]:
            continue
        end = earliest.finish(owner, batch.quantity, Reached(batch.ready + item.ageing)).time
        if end > batch.ready + item.max_hold + TIME_TOLERANCE:
            limit = when(shop, batch.ready + item.max_hold)
            yield f"The opening batch of {item.name} cannot be packed before its max_hold_hours end at {limit}."


def within_the_horizon(earliest: Earliest) -> Iterator[str]:
    shop, wanted = earliest.shop, required(earliest)
    reasons = [
        _too_short(earliest, limit) for limit in _passing(Pools(earliest, work_for(earliest, wanted)), shop.horizon)
    ]
    if not reasons and (kept := [item.name for item in shop.items if hard_closing_stock(item)]):
        limits = _passing(Pools(earliest, work_for(earliest, wanted, closing=True), tails=False), shop.horizon)
        reasons = [
            f"{_too_short(earliest, limit)} That counts the closing_stock of {listed(kept)}." for limit in limits
        ]
    yield from reasons
    if not reasons and not shop.soft_due:
        yield from list(_late_alone(earliest, wanted)) or _late_together(earliest, wanted)


def _passing(pools: Pools, time: float) -> list[Limit]:
    """A pool is named only if it ends later than any item does alone."""
    alone = [limit for limit in pools.alone() if limit.hours > time + 2 * TIME_TOLERANCE]
    time = max([time, *(limit.hours for limit in alone)])
    shared = [limit for limit in pools.shared() if limit.hours > time + 2 * TIME_TOLERANCE]
    return [limit for limits in (alone, shared) for limit in sorted(limits, key=lambda limit: -limit.hours)]


def _too_short(earliest: Earliest, limit: Limit) -> str:
    # A longer horizon need not help what waits for a lab or a long enough shift.
    if limit.why or limit.hours == math.inf:
        return f"{limit.cause()}{f', as {limit.why}' * bool(limit.why)}."
    return f"{limit.cause()}, so the horizon is at least {in_hours(limit.hours - earliest.shop.horizon)} too short."


def _hard_orders(earliest: Earliest, products: Iterable[int]) -> Iterator[tuple[float, int, float]]:
    """When each order is due, its product, and what is left to pack until it is done."""
    for index in products:
        for order in earliest.shop.items[index].orders:
            if order.due < earliest.shop.horizon and (left := left_to_pack(earliest, index, order.through)):
                yield order.due, index, left


def _late_alone(earliest: Earliest, products: Iterable[int]) -> Iterator[str]:
    named = set()
    for due, index, left in _hard_orders(earliest, products):
        item = earliest.shop.items[index]
        time, why = earliest.made(index, left, item.done_with_surplus)
        if time > due + 2 * TIME_TOLERANCE and index not in named:
            named.add(index)
            what = item.name if len(item.orders) == 1 else f"An order for {item.name}"
            yield (
                f"{what} is due to be packed by {when(earliest.shop, due)}, and would be {in_hours(time - due)} late "
                f"even with the plant to itself{f', as {why}' * bool(why)}. {_LATENESS_HINT}"
            )


def _late_together(earliest: Earliest, products: Iterable[int]) -> Iterator[str]:
    orders = list(_hard_orders(earliest, products))
    dues = sorted({due for due, _, _ in orders})
    tried = max(1, min(MOST_DUE_TIMES, MOST_DUE_WORK // len(earliest.shop.items)))
    for due in dues[:: -math.ceil(len(dues) / tried) or 1][::-1]:
        wanted = {index: left for time, index, left in orders if time <= due}
        for limit in _passing(Pools(earliest, work_for(earliest, wanted, whole=False)), due)[:1]:
            late = f"the orders that are due by {when(earliest.shop, due)} would be {in_hours(limit.hours - due)} late"
            yield f"{limit.cause()}, so the last of {late}. {_LATENESS_HINT}"
            return
