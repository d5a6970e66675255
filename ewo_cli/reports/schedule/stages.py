"""The lines and tanks in the order of the routes, and the items that share a colour along a route."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.recipes import bases_in, own_bases, recipes_of


def stages_of(plant: Plant, filled_by: Mapping[str, set[str]]) -> list[list[str]]:
    """Each line comes after those that feed it, and each tank after those that fill it in the schedule, or could."""
    stage = {row.line: row.stage for row in plant.lines}
    makers: dict[str, set[str]] = defaultdict(set)
    for line, item in zip(plant.rates.column("line"), plant.rates.column("product"), strict=True):
        makers[item].add(line)
    feeders: dict[str, set[str]] = {line: set() for line in stage}
    depth: dict[str, int] = {}
    depths: dict[str, list[int]] = defaultdict(list)
    own = own_bases(plant)
    for item, bases in bases_in(plant).items():
        depth[item] = 1 + max((depth[base] for base in bases), default=0)
        mixers = {line for line in makers[item] if item in own and stage[line] == "mix"}
        for line in makers[item]:
            depths[line].append(depth[item])
            feeders[line].update(*(makers[base] for base in bases), mixers if stage[line] == "pack" else ())
    levels: dict[str, float] = dict(_levels(feeders, {line: fmean(depths[line] or [0]) for line in stage}))
    last, feeding = max([1, *levels.values()]), set().union(*feeders.values())
    levels |= {line: last for line in stage if stage[line] == "pack" and not feeders[line] and line not in feeding}
    stored = [*own, *(row.base for row in plant.bases if row.storage == "tank")]
    for tank in plant.tanks:
        able = {line for base in stored if tank.takes(base) for line in makers[base] if tank.is_piped_to(line, "mix")}
        levels[tank.tank] = 0.5 + min((levels[line] for line in filled_by.get(tank.tank) or able), default=0)
    names = [*stage, *plant.tanks.column("tank")]
    return [[name for name in names if levels[name] == level] for level in sorted(set(levels.values()))]


def _levels(feeders: Mapping[str, set[str]], mean_depth: Mapping[str, float]) -> dict[str, int]:
    """Where routes run in circles, as in a job shop, the line with the earliest steps of routes goes first."""
    levels: dict[str, int] = {}
    while waiting := [line for line in feeders if line not in levels]:
        free = [line for line in waiting if feeders[line] <= {line, *levels}]
        level = 1 + max(levels.values(), default=-1)
        levels |= dict.fromkeys(free or [min(waiting, key=mean_depth.__getitem__)], level)
    # A kettle that needs no premix belongs with the other kettles, just before the lines that it feeds.
    for line in reversed(levels):
        fed = [levels[other] for other, own in feeders.items() if line in own and other != line]
        levels[line] = max(levels[line], min(fed, default=0) - 1)
    return levels


def families_of(plant: Plant, made: Iterable[str]) -> dict[str, str]:
    """For each item that is made, bases first, the item that its family is named after.

    What is packed joins the family of its main base. So does a mixed base, if it is that base's only use.
    """
    recipes, direct, wanted = recipes_of(plant), bases_in(plant), set(made)
    mixers = {row.line for row in plant.lines if row.stage == "mix"}
    mixed = {row.product for row in plant.rates if row.line in mixers}
    uses = Counter(base for bases in direct.values() for base in bases)
    root: dict[str, str] = {}
    members: dict[str, list[str]] = defaultdict(list)
    for item in (item for item in direct if item in wanted):
        main = max((base for base in direct[item] if base in root), key=recipes[item].__getitem__, default=None)
        root[item] = root[main] if main and (item not in mixed or uses[main] == 1) else item
        members[root[item]].append(item)
    products = plant.products.column("product")
    is_product = set(products).__contains__

    def head(family: list[str]) -> str:
        """A long route to one product is known by that product, and any other by the base at which it branches."""
        ends = list(filter(is_product, family))
        return ends[0] if len(ends) == 1 and family[2:] else max(reversed(family), key=uses.__getitem__)

    heads = {first: head(family) for first, family in members.items()}
    return {item: heads[root[item]] for item in (*plant.bases.column("base"), *products) if item in root}
