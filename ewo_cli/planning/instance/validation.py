"""What must hold across a chain's tables. Large tables are screened by their distinct values, not row by row."""

from __future__ import annotations

from typing import Any

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.schema import Table
from ewo_cli.files.wording import largest_items
from ewo_cli.planning.instance.defaults import with_shares_as_weeks
from ewo_cli.planning.instance.demand_validation import DEMAND_RULES
from ewo_cli.planning.instance.factory_validation import FACTORY_RULES
from ewo_cli.planning.instance.freshness import FRESHNESS_RULES
from ewo_cli.planning.instance.place_validation import Places
from ewo_cli.planning.instance.recipe_validation import RECIPE_RULES
from ewo_cli.planning.instance.schema import LANE_ENDS, MAX_SITES, MAX_SKUS, MAX_STOCK_CELLS, MAX_WEEKS, STORES
from ewo_cli.planning.instance.tables import ChainTables
from ewo_cli.planning.instance.trade_validation import TRADE_RULES
from ewo_cli.planning.instance.weekly_validation import WEEKLY_RULES

_WEEKLY_TABLES = ("hours", "recipes", "supply", "outlets", "demand", "safety_stock", "receipts", "fixed_production")
_ITEM_COLUMNS = {"demand": "sku", "receipts": "item", "fixed_production": "sku"}
_SITE_COLUMNS = (
    *((name, "factory", "factory") for name in ("hours", "rates", "recipes", "uses", "shifts", "fixed_production")),
    ("supply", "supplier", "supplier"),
    ("contracts", "supplier", "supplier"),
    ("demand", "retailer", "retailer"),
)


def validate(chain: ChainTables, problems: Problems) -> None:
    _check_size(chain, problems)
    problems.raise_errors()
    for rule in (
        _there_is_something_to_plan,
        _sites_suit_their_roles,
        _lanes_lead_downstream,
        *FACTORY_RULES,
        *RECIPE_RULES,
        *TRADE_RULES,
        _ages_are_possible,
        *FRESHNESS_RULES,
        _weeks_start_at_one,
        *DEMAND_RULES,
        *WEEKLY_RULES,
    ):
        rule(chain, problems)
    Places(chain, problems).validate()


def tables_within_horizon(chain: ChainTables, problems: Problems) -> dict[str, Table[Any]]:
    """The tables that have rows outside the horizon, without those rows. Cover looks at later demand, which stays."""
    has_cover = chain.safety_stock.has("cover_weeks") or chain.closing_stock.has("cover_weeks")
    idle = {"contracts": {row for row, contract in enumerate(chain.contracts) if not contract.weeks(chain.weeks)}}
    for name in _WEEKLY_TABLES:
        weeks, last = getattr(chain, name).column("week"), chain.weeks + MAX_WEEKS * (name == "demand" and has_cover)
        if outside := {week for week in set(weeks) if week is not None and not 1 <= week <= last}:
            idle[name] = {row for row, week in enumerate(weeks) if week in outside}
    _spare_rows_that_others_need(chain, idle)
    tables, counts, amounts = {}, [], []
    for name, rows in idle.items():
        if rows:
            table = getattr(chain, name)
            tables[name] = table.keeping([row for row in range(len(table)) if row not in rows])
            counts.append(f"{len(rows):,} of {name}")
            if name in _ITEM_COLUMNS:
                items, quantities = table.column(_ITEM_COLUMNS[name]), table.column("quantity")
                left_out = largest_items((items[row], quantities[row]) for row in sorted(rows))
                amounts.append(f" In {name} that is {left_out}.")
    if counts:
        horizon = f"weeks {chain.week_name(1)} to {chain.week_name(chain.weeks)}"
        text = f"Rows outside {horizon} are left out: {', '.join(counts)}."
        problems.warn(None, text + "".join(amounts), quantities=bool(amounts))
    return tables


def _spare_rows_that_others_need(chain: ChainTables, idle: dict[str, set[int]]) -> None:
    """An ingredient exists by being in a recipe or an offer. One that other tables name keeps a row, to no effect."""
    tables = chain.initial_stock, chain.receipts, chain.storage_costs, chain.outlets
    named = {*chain.safety_stock.column("sku"), *(item for table in tables for item in table.column("item"))}
    contracted = set(chain.contracts.rows_by(("ingredient", "supplier")))
    for name, key, needed in (
        ("recipes", ("ingredient",), {(item,) for item in named}),
        ("supply", ("ingredient",), {(item,) for item in named.difference(chain.recipes.column("ingredient"))}),
        ("supply", ("ingredient", "supplier"), contracted),
    ):
        for subject, rows in getattr(chain, name).rows_by(key).items() if name in idle else ():
            if subject in needed and idle[name].issuperset(rows):
                idle[name].remove(rows[0])


def _check_size(chain: ChainTables, problems: Problems) -> None:
    items = len(chain.skus) + len(chain.ingredient_names)
    holders = sum(kind in ("factory", *STORES) for kind in chain.sites.column("kind"))
    if len(chain.skus) > MAX_SKUS:
        problems.error(chain.skus.place(), f"has more than the limit of {MAX_SKUS:,} SKUs. Plan like ones as one.")
    elif len(chain.sites) > MAX_SITES:
        problems.error(chain.sites.place(), f"has more than the limit of {MAX_SITES:,} sites. Group the retailers.")
    elif items * holders * chain.weeks > MAX_STOCK_CELLS:
        problems.error(
            chain.place("weeks"),
            f"{items:,} SKUs and ingredients x {holders:,} factories and stores x {chain.weeks} weeks is above the "
            f"limit of {MAX_STOCK_CELLS:,}. Plan fewer weeks, or the chain in parts.",
        )


def _there_is_something_to_plan(chain: ChainTables, problems: Problems) -> None:
    if not len(chain.skus):
        problems.error(chain.skus.place(), "there are no SKUs. Add at least one.")
    largest = max(chain.demand.column("quantity"), default=0)
    if not largest:
        text = "demand is empty, so nothing will be sold. Is the export complete?"
        problems.warn(chain.demand.place(), text, quantities=True)


def _sites_suit_their_roles(chain: ChainTables, problems: Problems) -> None:
    kind = chain.site_kinds
    for name, column, wanted in _SITE_COLUMNS:
        table = getattr(chain, name)
        for site in dict.fromkeys(table.column(column)):
            if site is not None and kind[site] != wanted:
                text = f"{quoted(site)} is a {kind[site]}. Name a {wanted}, or change its kind in sites."
                problems.error(table.place(table.column(column).index(site), column), text)
    for row, site in enumerate(chain.sites):
        idle = ["capacity", "storage_cost", "overflow_cost"] if site.kind in ("supplier", "retailer") else []
        for column in idle + (["impact", "country"] if site.kind != "factory" else []):
            if getattr(site, column):
                problems.warn(chain.sites.place(row, column), f"this has no effect at a {site.kind}.")
        if site.overflow_cost is not None and site.capacity is None and not idle:
            problems.warn(chain.sites.place(row, "overflow_cost"), "this has no effect without a capacity.")


def _lanes_lead_downstream(chain: ChainTables, problems: Problems) -> None:
    kind = chain.site_kinds
    for row, lane in enumerate(chain.lanes):
        start, end = kind[lane.origin], kind[lane.destination]
        if lane.origin == lane.destination:
            problems.error(chain.lanes.place(row, "destination"), "a lane must lead to another site. Remove this one.")
        elif end not in LANE_ENDS[start]:
            ends = LANE_ENDS[start]
            rule = f"A lane from a {start} leads to a {' or '.join(ends)}." if ends else "No lane leaves a retailer."
            text = f"{quoted(lane.origin)} is a {start} and {quoted(lane.destination)} a {end}. {rule}"
            problems.error(chain.lanes.place(row, "destination"), text)
        elif lane.lead_weeks >= chain.weeks:
            text = f"a lead time of {lane.lead_weeks} weeks ends beyond the horizon, so nothing arrives by this lane."
            problems.warn(
                chain.lanes.place(row, "lead_weeks"), f"{text} If it is in days, call it lead_days.", quantities=True
            )


def _ages_are_possible(chain: ChainTables, problems: Problems) -> None:
    life, ingredients = chain.shelf_lives, set(chain.ingredient_names)
    for row, stock in enumerate(chain.initial_stock):
        if stock.best_before is None:
            continue
        place = chain.initial_stock.place(row, "best_before")
        if stock.age_weeks is not None:
            problems.error(place, "give either this or age_weeks, not both.")
        elif stock.item not in life:
            problems.warn(place, f"this has no effect, because {quoted(stock.item)} has no shelf_life_weeks.")
        elif stock.made(life[stock.item]) > 1:
            text = f"with a shelf life of {life[stock.item]} weeks, this stock would be made after week"
            problems.error(place, f"{text} {chain.week_name(1)}. Correct one of the two.")
    for row, receipt in enumerate(chain.receipts):
        if receipt.made is not None and receipt.made > receipt.week:
            problems.error(chain.receipts.place(row, "made"), "goods cannot be made after the week they arrive.")
        elif receipt.made is not None and receipt.item in life and receipt.item in ingredients:
            text = "this has no effect, because an ingredient's life counts from its arrival."
            problems.warn(chain.receipts.place(row, "made"), text)
    in_weeks = with_shares_as_weeks(chain)
    for stated, table in ((chain.skus, in_weeks.skus), (chain.demand, in_weeks.demand)):
        if stated.has("min_remaining_weeks"):
            wishes = stated.column("min_remaining_weeks"), table.column("sku"), table.column("min_remaining_weeks")
            for row, (wish, sku, weeks) in enumerate(zip(*wishes, strict=True)):
                if wish and wish != "0%" and weeks >= life.get(sku, 0):
                    text = f"{quoted(sku)} never has {weeks} weeks left: its shelf life is {life.get(sku)} weeks."
                    idle = f"this has no effect, because {quoted(sku)} has no shelf_life_weeks."
                    problems.warn(table.place(row, "min_remaining_weeks"), text if sku in life else idle)


def _weeks_start_at_one(chain: ChainTables, problems: Problems) -> None:
    """With a calendar, an export that still holds last week's rows is normal."""
    columns = [*((name, "week") for name in _WEEKLY_TABLES), ("contracts", "first"), ("contracts", "last")]
    for name, column in columns if chain.first_week is None else ():
        table = getattr(chain, name)
        if early := {week for week in set(table.column(column)) if week is not None and week < 1}:
            for row, week in enumerate(table.column(column)):
                if week in early:
                    problems.error(table.place(row, column), f"there is no week {week}. Weeks start at 1.")
