"""What can be done with ingredients: offers, contracts, lots under way, and each factory's store."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.instance.demand import safety_stock_of
from ewo_cli.planning.network.arrays import NEVER, LimitKind, Sources, Supplies, SupplyKind
from ewo_cli.planning.network.ingredient_store import IngredientStore, Supply
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns

_ROUNDING = 1e-9
_Place = tuple[int, int]  # an ingredient and a factory


def compile_supplies(names: Names, limits: LimitRows, sources: Sources) -> Supplies:
    """It adds the last of the limits."""
    chain, ingredients = names.chain, list(names.ingredient)
    disposal_costs = {row.ingredient: row.disposal_cost for row in chain.ingredients}
    outlets: dict[_Place, list[tuple[int, float, float]]] = defaultdict(list)
    for cells, week in names.weekly(chain.outlets, "item", "site"):
        if cells["item"] in names.ingredient and cells.get("most") != 0:
            place = names.ingredient[cells["item"]], names.site[cells["site"]]
            outlets[place].append((week, cells.get("price", 0.0), cells.get("most", math.inf)))
    reserves, storage_costs = (
        safety_stock_of(chain, names.factories, ingredients),
        names.storage_costs(names.ingredient),
    )
    arrivals: dict[_Place, list[Supply]] = defaultdict(list)
    lots, contracts = (*_lots(names, limits), *_co_products(names, limits, sources)), _Contracts(names, limits)
    for place, supply in (*_purchases(names, limits, contracts, disposal_costs, outlets), *lots):
        arrivals[place].append(supply)
    reserved = [(int(item), names.factories[at]) for item, at in zip(*np.nonzero(reserves.any(axis=2)), strict=True)]
    found = []
    for ingredient, factory in dict.fromkeys((*arrivals, *reserved)):
        name, site = ingredients[ingredient], chain.sites[factory]
        store = IngredientStore(
            limits,
            name,
            factory,
            room=site.capacity if site.capacity is not None and site.overflow_cost is None else math.inf,
            storage_cost=storage_costs[ingredient, factory],
            disposal_cost=disposal_costs.get(name),
            reserve=reserves[ingredient, names.factories.index(factory)],
            reserve_penalty=chain.safety_stock_penalty or 0.0,
            outlets=outlets[ingredient, factory],
        )
        found += [(ingredient, factory, supply) for supply in store.supplies(arrivals[ingredient, factory])]
    return _table([*found, *contracts.shortfalls], len(limits))


def _table(found: list[tuple[int, int, Supply]], limits: int) -> Supplies:
    uses = [[*each.uses, (each.feeds, -1.0)] if each.feeds >= 0 else each.uses for _, _, each in found]
    rows, amounts = as_columns([use for own in uses for use in own], "qd")
    matrix = csr_array((amounts, rows, np.cumsum([0, *map(len, uses)])), (len(found), limits))
    columns = [
        (s.kind, ingredient, s.supplier, factory, s.week, s.arrives, s.feeds, s.surplus, s.cost, s.impact, *s.order)
        for ingredient, factory, s in found
    ]
    return Supplies(*as_columns(columns, "qqqqqqqdddddd"), uses=matrix)  # type: ignore[misc]


class _Contracts:
    """The limits on what is bought over several weeks."""

    def __init__(self, names: Names, limits: LimitRows) -> None:
        self._rows: dict[tuple[str, str], list[tuple[range, int, float]]] = defaultdict(list)
        self.shortfalls: list[tuple[int, int, Supply]] = []
        for row in names.chain.contracts:
            first, last = 1 if row.first is None else row.first, names.weeks if row.last is None else row.last
            weeks, supplier = range(max(first, 1) - 1, min(last, names.weeks)), names.site[row.supplier]
            least, most = (row.minimum or 0.0) * (last <= names.weeks), math.inf if row.maximum is None else row.maximum
            if not weeks or not (least or most < math.inf):
                continue
            limit = limits.new_row((LimitKind.CONTRACT, supplier, row.ingredient, weeks[0]), most, least or -math.inf)
            self._rows[row.ingredient, row.supplier].append((weeks, limit, least))
            if least and row.shortfall_cost is not None:
                short = Supply(
                    SupplyKind.SHORTFALL, weeks[-1], weeks[-1], [(limit, 1.0)], row.shortfall_cost, surplus=least
                )
                self.shortfalls.append((names.ingredient[row.ingredient], supplier, short))

    def covering(self, offer: dict[str, Any], week: int) -> dict[int, float]:
        """The least of each limit that a purchase in that week counts in."""
        rows = self._rows.get((offer["ingredient"], offer["supplier"]), ())
        return {limit: least for weeks, limit, least in rows if week in weeks}


def _purchases(
    names: Names,
    limits: LimitRows,
    contracts: _Contracts,
    disposal_costs: dict[str, float | None],
    outlets: dict[_Place, list[tuple[int, float, float]]],
) -> Iterator[tuple[_Place, Supply]]:
    chain, lanes_from = names.chain, defaultdict(list)
    for lane in chain.lanes:
        lanes_from[lane.origin].append(lane)
    unlimited_prices = {
        place: max((price for _, price, most in own if most == math.inf), default=0.0) for place, own in outlets.items()
    }
    for offer, week in names.weekly(chain.supply, "ingredient", "supplier"):
        name, supplier, ingredient = (
            offer["ingredient"],
            names.site[offer["supplier"]],
            names.ingredient[offer["ingredient"]],
        )
        available, minimum, order = offer.get("available", math.inf), offer.get("minimum", 0.0), _order(offer)
        if order[1] and available < math.inf:  # No whole orders add up to the rest.
            available = max(minimum, math.floor(available / order[1] + _ROUNDING) * order[1])
        leasts = contracts.covering(offer, week)
        if minimum or available < math.inf:
            leasts[limits.row((LimitKind.SUPPLY, supplier, name, week), available, minimum or None)] = minimum
        forced, most = (
            {row: least for row, least in leasts.items() if least},
            min(map(limits.most, leasts), default=math.inf),
        )
        for lane in lanes_from[offer["supplier"]]:
            arrives, place = min(week + lane.lead_weeks, names.weeks), (ingredient, names.site[lane.destination])
            if most > 0 and most >= order[0] * (1 - _ROUNDING) and (arrives < names.weeks or forced):
                cost = offer.get("price", 0.0) + lane.cost
                is_resold = max(-(disposal_costs.get(name) or 0.0), unlimited_prices.get(place, 0.0)) > cost
                spare = {row: limits.most(row) for row in leasts if limits.most(row) == most}
                yield (
                    place,
                    Supply(
                        SupplyKind.PURCHASE,
                        week,
                        arrives,
                        [(row, 1.0) for row in leasts],
                        cost,
                        offer.get("impact", 0.0) + lane.km * (chain.transport_impact or 0.0),
                        supplier,
                        last=min(NEVER, arrives + int(names.ingredient_life[ingredient]) - 1),
                        surplus=min(most, sum(forced.values())),
                        spare=forced | spare if is_resold and arrives < names.weeks and most < math.inf else forced,
                        order=order,
                    ),
                )


def _order(offer: dict[str, Any]) -> tuple[float, float, float]:
    """The least that an order can be, its multiple and its cost."""
    least, multiple = offer.get("min_order", 0.0), offer.get("order_multiple", 0.0)
    if multiple:
        least = max(1, math.ceil(least / multiple - _ROUNDING)) * multiple
    return least, multiple, offer.get("order_cost", 0.0)


def _lots(names: Names, limits: LimitRows) -> Iterator[tuple[_Place, Supply]]:
    ingredients = list(names.ingredient)
    for (ingredient, factory, week, last), quantity in names.ingredient_lots().items():
        row = limits.new_row((LimitKind.UNDER_WAY, factory, ingredients[ingredient], week), quantity, quantity)
        yield (
            (ingredient, factory),
            Supply(SupplyKind.STOCK, week, week, [(row, 1.0)], last=last, spare={row: quantity}),
        )


def _co_products(names: Names, limits: LimitRows, sources: Sources) -> Iterator[tuple[_Place, Supply]]:
    """The rows that set-ups take a load off are those of co-products."""
    uses, known = sources.uses.tocoo(), limits.limits()
    gives = uses.data < 0
    most = np.bincount(uses.col[gives], -uses.data[gives] * sources.most[uses.row[gives]])
    for row in np.flatnonzero(most).tolist():
        ingredient, week = names.ingredient[known.name[row]], int(known.week[row])
        last = min(NEVER, week + int(names.ingredient_life[ingredient]) - 1)
        lot = Supply(SupplyKind.STOCK, week, week, [(row, 1.0)], last=last, spare={row: float(most[row])})
        yield (ingredient, int(known.site[row])), lot
