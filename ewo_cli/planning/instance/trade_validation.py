"""What must hold across the tables of buying and selling: offers, contracts, outlets and resales."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ewo_cli.files.problems import Place, Problems, did_you_mean, quoted
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.instance.tables import ChainTables
from ewo_cli.planning.instance.weekly_validation import in_force


def _ingredients_are_known(chain: ChainTables, problems: Problems) -> None:
    known, skus = set(chain.ingredient_names), set(chain.skus.column("sku"))
    for table, remedy in (
        (chain.supply, "An SKU is made, not bought: rename one of them, or give what is bought as receipts."),
        (chain.co_products, "A co-product is an ingredient: give it a name of its own."),
        (chain.ingredients, "Give its shelf life and disposal cost in skus, and remove this row."),
    ):
        for row, name in enumerate(table.column("ingredient")):
            if name in skus:
                problems.error(table.place(row, "ingredient"), f"{quoted(name)} is also an SKU. {remedy}")
            elif name not in known:
                hint = did_you_mean(name, known)
                text = f"{quoted(name)} is in neither recipes nor supply.{hint}"
                (problems.error if hint else problems.warn)(table.place(row, "ingredient"), text)


def _orders_fit_the_offers(chain: ChainTables, problems: Problems) -> None:
    supply = chain.supply
    if not (supply.has("min_order") or supply.has("order_multiple")):
        return
    for row, cells, _ in in_force(supply, ("ingredient", "supplier"), chain.weeks):
        column = max("min_order", "order_multiple", key=lambda column: cells.get(column, 0.0))
        if 0 < cells.get("available", math.inf) < cells.get(column, 0.0):
            text = f"{cells['available']:g} is below the {column} of {cells[column]:g}, so nothing can be ordered."
            problems.warn(supply.place(row, "available"), text, quantities=True)


def _contracts_can_hold(chain: ChainTables, problems: Problems) -> None:
    table, sold = chain.contracts, defaultdict(set)
    for ingredient, supplier in zip(*map(chain.supply.column, ("ingredient", "supplier")), strict=True):
        sold[supplier].add(ingredient)
    for row, contract in enumerate(table):
        weeks, least, most = contract.weeks(chain.weeks), contract.minimum or 0.0, contract.maximum
        if contract.ingredient not in sold[contract.supplier]:
            hint = did_you_mean(contract.ingredient, sold[contract.supplier]) or " Give it a row there, with its price."
            text = f"{quoted(contract.supplier)} does not offer {quoted(contract.ingredient)} in supply.{hint}"
            problems.error(table.place(row, "ingredient"), text)
        elif contract.first is not None and contract.last is not None and contract.last < contract.first:
            problems.error(table.place(row, "last"), "the contract ends before it begins. Correct `from` or `to`.")
        elif most is not None and least > most:
            text = f"{most:g} is below the minimum of {least:g}. Correct one of the two."
            problems.error(table.place(row, "maximum"), text)
        elif not weeks:
            continue
        elif not least and most is None:
            problems.warn(table.place(row), "this has no effect without a minimum or a maximum.")
        elif not least and contract.shortfall_cost:
            problems.warn(table.place(row, "shortfall_cost"), "this has no effect without a minimum.")
        elif least and not contract.least(chain.weeks):
            text = f"this is not enforced yet, because the contract ends after week {chain.week_name(chain.weeks)}."
            problems.warn(table.place(row, "minimum"), text)
        if weeks and contract.first is not None and contract.first < 1:
            text = f"only what is bought from week {chain.week_name(1)} counts, so give what is left of the contract."
            problems.warn(table.place(row, "first"), text, quantities=True)


def _outlets_have_a_price(chain: ChainTables, problems: Problems) -> None:
    for row, cells, _ in in_force(chain.outlets, ("item", "site"), chain.weeks):
        if "price" not in cells and cells.get("most") != 0:
            text = "is empty, but needs a value. Give the price of a unit, or 0 if it is given away."
            problems.error(chain.outlets.place(row, "price"), text)


def _unlimited_sales(chain: ChainTables) -> Iterator[tuple[Place, str, str | None, list[int], float]]:
    """Each way to sell any amount of an item: its cell, the item, the site if only one, the weeks and the price."""
    for row, each in enumerate(chain.ingredients):
        if (cost := each.disposal_cost or 0.0) < 0:
            yield (
                chain.ingredients.place(row, "disposal_cost"),
                each.ingredient,
                None,
                [*range(1, chain.weeks + 1)],
                -cost,
            )
    for row, cells, weeks in in_force(chain.outlets, ("item", "site"), chain.weeks):
        if "most" not in cells:
            yield chain.outlets.place(row, "price"), cells["item"], cells["site"], weeks, cells.get("price", 0.0)


def _unlimited_prices(chain: ChainTables, names: set[str]) -> dict[str, dict[str, Floats]]:
    """By ingredient and supplier, [week - 1]: the price, or inf where the offer or a contract limits the amount."""
    prices: dict[str, dict[str, Floats]] = {name: defaultdict(lambda: np.full(chain.weeks, np.inf)) for name in names}
    offers = chain.supply.keeping([row for row, name in enumerate(chain.supply.column("ingredient")) if name in names])
    for _, cells, weeks in in_force(offers, ("ingredient", "supplier"), chain.weeks):
        if "available" not in cells:
            prices[cells["ingredient"]][cells["supplier"]][np.subtract(weeks, 1)] = cells.get("price", 0.0)
    for contract in chain.contracts:
        if contract.ingredient in names and contract.maximum is not None and (covered := contract.weeks(chain.weeks)):
            prices[contract.ingredient][contract.supplier][covered[0] - 1 : covered[-1]] = np.inf
    return prices


def _selling_makes_no_endless_profit(chain: ChainTables, problems: Problems) -> None:
    """What is bought may also wait in stock for a week with a better price."""
    if not (sales := list(_unlimited_sales(chain))):
        return
    prices, lives = _unlimited_prices(chain, {sale[1] for sale in sales}), chain.shelf_lives
    usual = {site.site: site.storage_cost for site in chain.sites}
    storage = {(row.item, row.site): row.cost for row in chain.storage_costs}
    for place, name, site, weeks, earned in sales:
        for lane in chain.lanes if prices[name] else ():
            if lane.origin not in prices[name] or site not in (None, lane.destination):
                continue
            kept = np.array(weeks)[:, None] - np.arange(1, chain.weeks + 1) - lane.lead_weeks
            cost = prices[name][lane.origin] + lane.cost
            cost = cost + kept * storage.get((name, lane.destination), usual[lane.destination])
            cheapest = cost[(kept >= 0) & (kept < lives.get(name, math.inf))].min(initial=math.inf)
            if earned > cheapest and not math.isclose(earned, cheapest):
                remedy = "Give this outlet a `most`" if site else "Lower the resale"
                problems.error(
                    place,
                    f"{quoted(name)} could be bought without limit from {quoted(lane.origin)} at {cheapest:g}, "
                    f"delivered, and resold at {earned:g}. {remedy}, or give that offer an `available`.",
                )
                break


TRADE_RULES = (
    _ingredients_are_known,
    _orders_fit_the_offers,
    _contracts_can_hold,
    _outlets_have_a_price,
    _selling_makes_no_endless_profit,
)
