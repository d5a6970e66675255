"""Families of products that share tanks and packers, and the list of slots that repeats a pattern of them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.recipes import most_batches, recipes
from ewo_cli.scheduling.shop import Item, Shop

SPARE_REPEATS = 0.1
SPARE_REPEATS_WITH_CLEANING = 0.2

# By packer: the products that it alone packs, in the order in which it must.
Orders = Mapping[int, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Family:
    items: tuple[Item, ...]
    groups: tuple[int, ...]
    packers: tuple[int, ...]


@dataclass(frozen=True)
class Slot:
    """Room for one batch of a family, in one size of tank."""

    position: int
    family: Family
    group: int
    items: tuple[Item, ...]  # those that it may hold


def families_of(plant: Plant, shop: Shop, method: str) -> list[Family]:
    alike = defaultdict(list)
    for item in shop.active:
        tanks = frozenset(tank.tank for tank in plant.tanks if tank.takes(item.name))
        alike[tanks | {shop.units[line].name for line in item.packers}, tuple(item.packers)].append(item)
    first_user: dict[str, Item] = {}
    for (resources, _), items in alike.items():
        for resource in sorted(resources):
            if (other := first_user.setdefault(resource, items[0])) is not items[0]:
                raise InputError(
                    f"--method {method} needs families of products that share all their tanks and packers, or none. "
                    f"{other.name} and {items[0].name} share {resource}, but not the rest. Use the default method."
                )
    return [
        Family(tuple(items), tuple(sorted({group for item in items for group in item.least})), packers)
        for (_, packers), items in alike.items()
    ]


def batches_needed(shop: Shop, item: Item) -> int:
    """The most that the demand can need; with partial tanks, the fewest and one more."""
    most = most_batches(shop, item)
    return math.ceil(min(most if shop.full_tanks else min(most, shop.fewest_batches(item) + 1), _fitting(shop, item)))


def _fitting(shop: Shop, item: Item) -> float:
    """How many of its batches the packers have time for, where they need not make them all."""
    if shop.objective != "output":
        return math.inf
    return shop.horizon * sum(item.packers.values()) / min(shop.groups[g].capacity for g in item.least) + 1


def _in_a_row(shop: Shop, group: int) -> int:
    return math.ceil(len(shop.groups[group].tanks) / 2)


def first_repeats(shop: Shop, families: Sequence[Family]) -> int:
    """What the demand needs, and a margin."""
    needed = 1.0
    for family in families:
        batches: Counter[int] = Counter()
        for item in family.items:
            fitting = int(min(_fitting(shop, item), 1e9))
            ways = [Counter(group for group, _ in recipe[:fitting]) for recipe in recipes(shop, item)]
            batches += min(ways, key=lambda way: _repeats_for(shop, batches + way), default=Counter())
        needed = max(needed, _repeats_for(shop, batches))
    cleans = any(unit.clean_every < shop.horizon for unit in shop.units)
    return math.ceil(needed * (1 + (SPARE_REPEATS_WITH_CLEANING if cleans else SPARE_REPEATS)) - 1e-9)


def most_repeats(shop: Shop) -> int:
    """A repeat for each batch: room for any order of them."""
    return sum(batches_needed(shop, item) for item in shop.active)


def _repeats_for(shop: Shop, batches: Counter[int]) -> float:
    return max((count / _in_a_row(shop, group) for group, count in batches.items()), default=0.0)


def slot_list(shop: Shop, families: Sequence[Family], repeats: int, orders: Orders) -> list[Slot]:
    pattern = [(family, group) for family in families for group in family.groups for _ in range(_in_a_row(shop, group))]
    left = Counter(family for family, _ in pattern * repeats)
    passed: Counter[Family] = Counter()
    around = {family: _batches_around(shop, orders.get(family.packers[0], ())) for family in families}
    slots = []
    for position, (family, group) in enumerate(pattern * repeats):
        left[family] -= 1
        needs = ((item, *around[family].get(item.index, (0, 0))) for item in family.items if group in item.least)
        items = (item for item, before, after in needs if before <= passed[family] and after <= left[family])
        slots.append(Slot(position, family, group, tuple(items)))
        passed[family] += 1
    return slots


def _batches_around(shop: Shop, order: tuple[int, ...]) -> dict[int, tuple[int, int]]:
    """By product: the slots that it must leave to the products before it in the order, and to those after it."""
    batches = [shop.fewest_batches(shop.items[index]) * (shop.objective == "makespan") for index in order]
    return {index: (sum(batches[:rank]), sum(batches[rank + 1 :])) for rank, index in enumerate(order)}
