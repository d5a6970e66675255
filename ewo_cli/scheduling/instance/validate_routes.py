"""Whether the recipes are sound, and whether lines and tanks lead from them to all that is wanted."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError

from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.files.wording import listed
from ewo_cli.scheduling.instance.limits import Limits
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.quantities import Routes, more, net_demands, surpluses
from ewo_cli.scheduling.instance.recipes import recipes_of, run_by, stated_bases
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.wording import amount

SURPLUS = "a surplus of"

MAX_BATCHES = 20_000
MAX_STAGES = 200


def check_recipes(plant: PlantTables, problems: Problems) -> bool:
    """Says whether every name means one thing, and every route has a start."""
    before = problems.error_count
    products, bases = set(plant.products.column("product")), set(plant.bases.column("base"))
    for index, name in enumerate(plant.bases.column("base")):
        if name in products:
            problems.error(plant.bases.place(index, "base"), f"{quoted(name)} is also a product. Rename one of them.")
    for index, name in enumerate(plant.deliveries.column("material")):
        if name in products or name in bases:
            kind, stock = ("base", "initial_tanks") if name in bases else ("product", "products.stock")
            text = f"{quoted(name)} is also a {kind}. Rename one of them; a {kind} that is at hand belongs in {stock}."
            problems.error(plant.deliveries.place(index, "material"), text)
    known = bases.union(plant.deliveries.column("material"))
    short_forms = {(row.product, row.base) for row in plant.products}
    for index, row in enumerate(plant.recipes):
        place, name = plant.recipes.place(index, "ingredient"), quoted(row.ingredient)
        if (row.product, row.ingredient) in short_forms:
            problems.error(place, f"{name} is already the base of {quoted(row.product)} in products. Keep one.")
        elif row.ingredient in products:
            problems.error(place, f"{name} is a product, which nothing can draw on. Make it a base.")
        elif row.ingredient not in known:
            hint = did_you_mean(row.ingredient, known) or " Add it to one; a delivery without a quantity is unlimited."
            problems.error(place, f"{name} is in neither bases nor deliveries.{hint}")
    if problems.error_count == before:
        _check_depth(plant, problems)
    return problems.error_count == before


def _check_depth(plant: PlantTables, problems: Problems) -> None:
    try:
        direct = stated_bases(plant)
    except CycleError as error:
        cycle = error.args[1][::-1]
        index = next(k for k, row in enumerate(plant.recipes) if [row.product, row.ingredient] == cycle[:2])
        text = f"{quoted(cycle[0])} goes into itself, by way of {listed(map(quoted, cycle[1:-1]), 10) or 'this row'}."
        problems.error(plant.recipes.place(index, "ingredient"), f"{text} Remove a row of that cycle.")
        return
    stages: dict[str, int] = {}
    for name, bases in direct.items():
        stages[name] = 1 + max((stages[base] for base in bases), default=0)
    if too_long := next((name for name, count in stages.items() if count > MAX_STAGES), None):
        text = f"the route of {quoted(too_long)} has more than the limit of {MAX_STAGES} stages."
        problems.error(plant.recipes.place(), text)


def _largest_task(routes: Routes, name: str, user: str | None) -> float:
    """It is infinite if nothing limits it, and if there can be none."""
    lines = max((limits.most for limits in routes.fillers(name).values()), default=math.inf)
    return min(lines, max((tank.capacity for tank in routes.tanks(name, user)), default=math.inf))


def check_batch_count(plant: PlantTables, problems: Problems) -> bool:
    """Says whether the fewest tasks that could meet the demand and the closing stock are within the limit."""
    routes, recipes, demand = Routes(plant), recipes_of(plant), net_demands(plant)
    # The tasks that go into one unit, before the one that makes it.
    upstream: dict[str, float] = defaultdict(float)
    for name, bases in routes.bases.items():
        upstream[name] = sum(
            recipes[name].get(base, 1.0) * (1 / _largest_task(routes, base, name) + upstream[base]) for base in bases
        )
    counts = {}
    for index, name in enumerate(plant.products.column("product")):
        packs = 1 / max((limits.most for limits in routes.drawers(name).values()), default=math.inf)
        each = max(packs, upstream[name]) if name in routes.own else packs + upstream[name]
        counts[plant.products.place(index, "demand")] = demand[name] and demand[name] * each
    for index, row in ((index, row) for index, row in enumerate(plant.bases) if row.closing_stock):
        each = 1 / _largest_task(routes, row.base, None) + upstream[row.base]
        counts[plant.bases.place(index, "closing_stock")] = row.closing_stock * each
    if (count := sum(counts.values())) > MAX_BATCHES:
        problems.error(
            max(counts, key=counts.__getitem__),
            f"the demand needs {count:,.0f} batches, above the limit of {MAX_BATCHES:,}. "
            "Are demand, recipes, batch limits and tank capacity in the same unit?",
        )
    return count <= MAX_BATCHES


def _to_make(plant: PlantTables, routes: Routes) -> dict[str, bool]:
    """For each base, and each product that is its own: whether more is needed than the opening batches hold."""
    recipes, held = recipes_of(plant), defaultdict[str, float](float)
    for row in plant.stock:
        held[row.product] += row.quantity
    needed = net_demands(plant) | {row.base: row.closing_stock for row in plant.bases}
    for name in reversed(routes.bases):
        for base in (base for base in routes.bases[name] if base != name):
            needed[base] += recipes[name][base] * max(0.0, needed[name] - held[name])
    return {name: more(needed[name], held[name]) for name in needed}


def _gaps(routes: Routes, base: str, user: str, called: str, demand: float) -> Iterator[str]:
    """Why no new batch of a base can reach its user."""
    if not routes.fillers(base):
        yield f"no mixing line has a rate for {called}"
    if base in routes.outside_tanks:
        return
    if not any(tank.takes(base) for tank in routes.plant.tanks):
        yield f"no tank takes {called}"
    elif not routes.tanks(base, user):
        yield f"no tank for {called} is piped to both a line that makes it and one that draws on it"
    elif not routes.sizes(base, user, demand if base == user else math.inf):
        fits = "is filled, as full_tanks asks, by" if routes.plant.full_tanks else "fits"
        yield f"no tank for {called} {fits} a batch within its lines' limits"


def check_routes(plant: PlantTables, problems: Problems) -> None:
    try:
        surplus = surpluses(plant)
    except InputError as error:
        problems.include(error)
        return
    routes, demand = Routes(plant), net_demands(plant)
    if len(plant.products) and "demand" not in plant.products.origin.headers and not any(demands(plant).values()):
        problems.warn(plant.products.place(), "nothing is wanted. Add a column demand, or a table orders.")
    if run_by(plant, "mix") - routes.outside_tanks and not len(plant.tanks):
        problems.warn(plant.tanks.place(), "there are none, so nothing can be mixed. Add some, or remove the mixers.")
    to_make, gaps = _to_make(plant, routes), defaultdict[str, list[str]](list)
    for name, bases in routes.bases.items():
        for base in (base for base in bases if to_make[base] and to_make[name] and not gaps[name]):
            called = "it" if base == name else "its base" if name in demand and len(bases) == 1 else quoted(base)
            gaps[name] = list(_gaps(routes, base, name, called, demand.get(name, 0.0))) or gaps[base]
    for index, name in enumerate(plant.products.column("product")):
        if (demand[name] or name in surplus) and not routes.drawers(name):
            gaps[name] = [*gaps[name], "no packing line has a rate for it"]
        if gaps[name]:
            text = f"{quoted(name)} cannot be made: {' and '.join(gaps[name])}."
            problems.warn(plant.products.place(index, "product"), text)
        elif name in surplus:
            cause = _cause_of_surplus(routes, name) if to_make[name] else "that is in the tanks"
            text = (
                f"{amount(demand[name] + surplus[name])} of {quoted(name)} is packed, {SURPLUS} {amount(surplus[name])}"
            )
            problems.warn(plant.products.place(index, "demand"), f"{text}, because {cause}.")


def _cause_of_surplus(routes: Routes, name: str) -> str:
    if routes.plant.full_tanks:
        return "whole tanks cannot add up to its demand"
    is_limited = {*routes.fillers(name).values(), *routes.drawers(name).values()} != {Limits()}
    return "of its lines' batch limits" if is_limited else "of the least batch size"
