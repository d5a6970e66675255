"""What must hold across the tables of what is wanted: demand, safety stock and goods under way to retailers."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.planning.instance.defaults import with_shares_as_weeks
from ewo_cli.planning.instance.demand import orders_of
from ewo_cli.planning.instance.tables import ChainTables


def _demand_rows_agree(chain: ChainTables, problems: Problems) -> None:
    demand = with_shares_as_weeks(chain).demand
    columns = "missed_sale_cost", "min_remaining_weeks", "min_age_weeks", "max_late_weeks", "backorder_cost"
    for column in filter(demand.has, columns):
        values = demand.column(column)
        first_rows: dict[tuple[str, str, int], int] = {}
        for row, key in enumerate(zip(*map(demand.column, ("sku", "retailer", "week")), strict=True)):
            if values[row] is not None and values[first := first_rows.setdefault(key, row)] != values[row]:
                text = f"{values[row]:g} differs from the {values[first]:g} of {demand.place(first)}"
                problems.error(demand.place(row, column), f"{text}. Rows that add up must agree.")


def _what_is_wanted_has_a_cost(chain: ChainTables, problems: Problems) -> None:
    """An SKU's `missed_sale_cost` is also the default cost of short closing stock and of a write-off."""
    skus = chain.skus
    unpriced = {sku.sku: row for row, sku in enumerate(skus) if sku.missed_sale_cost is None}
    if not unpriced:
        return
    rows = zip(*map(chain.demand.column, ("sku", "quantity", "missed_sale_cost")), strict=True)
    wanted = {sku for sku, quantity, cost in rows if quantity and cost is None}
    for sku, row in unpriced.items():
        if sku in wanted:
            text = f"is empty, but {quoted(sku)} has demand. Give the cost of a unit that is not delivered."
            problems.error(skus.place(row, "missed_sale_cost"), text)
        elif skus[row].write_off_cost is None:
            text = f"{quoted(sku)} has neither this nor a missed_sale_cost, so a write-off is free."
            problems.warn(skus.place(row, "write_off_cost"), f"{text} Give one, or 0 if that is meant.")
    for row, closing in enumerate(chain.closing_stock):
        if closing.sku in unpriced and closing.shortfall_cost is None and (closing.quantity or closing.cover_weeks):
            text = f"is empty, and {quoted(closing.sku)} has no missed_sale_cost. Give the cost of a unit short."
            problems.error(chain.closing_stock.place(row, "shortfall_cost"), text)


def _closing_stock_is_complete(chain: ChainTables, problems: Problems) -> None:
    for row, closing in enumerate(chain.closing_stock):
        if closing.quantity is None and closing.cover_weeks is None:
            text = "is empty, but needs a value. Or give cover_weeks."
            problems.error(chain.closing_stock.place(row, "quantity"), text)


def _components_have_demand_to_cover(chain: ChainTables, problems: Problems) -> None:
    parts = set(chain.recipes.column("ingredient")).intersection(chain.skus.column("sku"))
    unsold = parts and parts.difference(chain.demand.column("sku"))
    for table in (chain.safety_stock, chain.closing_stock) if unsold else ():
        for row, (sku, cover) in enumerate(zip(table.column("sku"), table.column("cover_weeks"), strict=True)):
            if cover and sku in unsold:
                text = f"this has no effect, because cover counts only demand, and {quoted(sku)} has none."
                problems.warn(table.place(row, "cover_weeks"), f"{text} Give a quantity.")


def _backorder_costs_can_apply(chain: ChainTables, problems: Problems) -> None:
    if not (chain.skus.has("backorder_cost") or chain.demand.has("backorder_cost")):
        return
    may_be_late = {
        sku
        for table in (chain.skus, chain.demand)
        for sku, weeks in zip(table.column("sku"), table.column("max_late_weeks"), strict=True)
        if weeks
    }
    told: set[str] = set()
    for table in (chain.skus, chain.demand):
        for row, (sku, cost) in enumerate(zip(table.column("sku"), table.column("backorder_cost"), strict=True)):
            if cost and sku not in may_be_late and sku not in told:
                told.add(sku)
                text = f"this has no effect, because {quoted(sku)} has no max_late_weeks."
                problems.warn(table.place(row, "backorder_cost"), text)


def _safety_stock_is_complete(chain: ChainTables, problems: Problems) -> None:
    table = chain.safety_stock
    if len(table) and chain.safety_stock_penalty is None:
        text = "the table safety_stock needs this setting: the cost per unit short per week."
        problems.error(chain.place("safety_stock_penalty"), text)
    if not (table.has("cover_weeks") or table.has("retailers") or None in table.column("quantity")):
        return
    kind, ingredients = chain.site_kinds, set(chain.ingredient_names)
    rows = zip(*map(table.column, ("sku", "quantity", "cover_weeks", "retailers")), strict=True)
    for row, (item, quantity, cover, retailers) in enumerate(rows):
        if item in ingredients and cover is not None:
            text = f"{quoted(item)} is an ingredient, which has no demand to cover. Give only a quantity."
            problems.error(table.place(row, "cover_weeks"), text)
        elif quantity is None and cover is None:
            problems.error(table.place(row, "quantity"), "is empty, but needs a value. Or give cover_weeks.")
        elif retailers and not table.has("cover_weeks"):
            problems.warn(table.place(row, "retailers"), "this has no effect without cover_weeks.")
        for site in retailers:
            if kind[site] != "retailer":
                problems.error(table.place(row, "retailers"), f"{quoted(site)} is a {kind[site]}. Name retailers.")


def _receipts_at_retailers_are_wanted(chain: ChainTables, problems: Problems) -> None:
    """A planner should hear of those that would be left over."""
    sku = {name: at for at, name in enumerate(chain.skus.column("sku"))}
    retailer = {site.site: at for at, site in enumerate(chain.sites) if site.kind == "retailer"}
    rows = [(row, each) for row, each in enumerate(chain.receipts) if each.item in sku and each.site in retailer]
    if not rows:
        return
    orders = orders_of(with_shares_as_weeks(chain))
    for row, receipt in rows:
        if not 1 <= receipt.week <= chain.weeks:
            continue
        first = (sku[receipt.item] * len(chain.sites) + retailer[receipt.site]) * chain.weeks
        later = slice(*np.searchsorted(orders.key, [first + receipt.week - 1, first + chain.weeks]))
        so_far = np.cumsum(orders.demand[later])
        if not len(so_far) or receipt.quantity > so_far[-1]:
            text = f"{quoted(receipt.site)} wants only {so_far.max(initial=0):g} from then on. The rest has no effect."
            problems.warn(chain.receipts.place(row, "quantity"), text)


DEMAND_RULES = (
    _demand_rows_agree,
    _what_is_wanted_has_a_cost,
    _closing_stock_is_complete,
    _components_have_demand_to_cover,
    _backorder_costs_can_apply,
    _safety_stock_is_complete,
    _receipts_at_retailers_are_wanted,
)
