"""What a chain asks of a method beyond the basic rules, and which of that each published method models."""

from __future__ import annotations

from ewo_cli.files.columns import columns_of, tables_of
from ewo_cli.files.problems import InputError
from ewo_cli.planning.instance.schema import STORES
from ewo_cli.planning.instance.tables import ChainTables
from ewo_cli.planning.options import MethodOptions

_TRANSFERS = "lanes between stores other than from a warehouse to a dc"
_DIRECT = "lanes from a factory to a retailer"
_COMPONENTS = "components (an SKU in recipes.ingredient)"
_RESERVES = "the safety stock of ingredients"
_SKU_OUTLETS = "outlets for SKUs"
_LEAD_TIMES = "lanes.lead_weeks"
_FRESHNESS = {"skus.min_remaining_weeks", "demand.min_remaining_weeks"}

# By table, the columns that the published model has. Any other is refused wherever it is used.
_PUBLISHED_COLUMNS = {
    "sites": "site kind capacity storage_cost impact country",
    "lanes": "from to cost km lead_weeks",
    "skus": "sku packing_family missed_sale_cost mixing_family family setup_hours setup_cost setup_impact "
    "shelf_life_weeks disposal_cost write_off_cost min_remaining_weeks space weight forecast_error",
    "families": "family setup_hours setup_cost",
    "hours": "factory stage family week hours overtime_hours overtime_cost",
    "rates": "sku factory pack_rate mix_rate cost impact min_lot",
    "recipes": "sku ingredient amount",
    "ingredients": "ingredient",
    "supply": "ingredient supplier week available price impact grade minimum",
    "storage_costs": "item site cost",
    "demand": "sku retailer week quantity missed_sale_cost min_remaining_weeks forecast_error",
    "safety_stock": "sku site week quantity cover_weeks retailers",
    "closing_stock": "sku quantity cover_weeks shortfall_cost",
    "initial_stock": "item site quantity age_weeks best_before",
    "receipts": "item site week quantity made best_before",
    "fixed_production": "sku factory line week quantity",
}
_PUBLISHED = {f"{table}.{column}" for table, columns in _PUBLISHED_COLUMNS.items() for column in columns.split()}
MODELLED = {
    "--method penalty": _PUBLISHED,
    "--shelf-life hybrid": _PUBLISHED - _FRESHNESS,
    "--shelf-life indirect": _PUBLISHED - _FRESHNESS - {_LEAD_TIMES},
}
# After prices, a form only proposes set-ups, so it need not refuse what is about making and buying.
_BESIDE_THE_FLOWS = {
    _RESERVES,
    *("co_products", "uses", "shifts", "contracts", "outlets", "fixed_production.at_least", "sites.overflow_cost"),
    *("recipes.factory", "recipes.line", "recipes.week", "ingredients.shelf_life_weeks", "ingredients.disposal_cost"),
    *("rates.line", "rates.lot_multiple", "rates.setup_hours", "rates.setup_cost"),
    *("supply.min_order", "supply.order_multiple", "supply.order_cost"),
}


def features_of(chain: ChainTables) -> list[str]:
    """Each column that holds something, and the tables, lanes and items that the published model lacks."""
    used = [
        f"{name}.{header}" if name in _PUBLISHED_COLUMNS else name
        for name, row_type in tables_of(ChainTables).items()
        for header, column in columns_of(row_type).items()
        if getattr(chain, name).has(column.field)
    ]
    kind, skus = chain.site_kinds, set(chain.skus.column("sku"))
    if not skus.isdisjoint(chain.recipes.column("ingredient")):
        used.append(_COMPONENTS)
    if not skus.isdisjoint(chain.outlets.column("item")):
        used = [_SKU_OUTLETS if name == "outlets" else name for name in used]
    if not skus.issuperset(chain.safety_stock.column("sku")):
        used.append(_RESERVES)
    ends = {(kind[lane.origin], kind[lane.destination]) for lane in chain.lanes}
    if any(start in STORES and end in STORES for start, end in ends - {("warehouse", "dc")}):
        used.append(_TRANSFERS)
    if ("factory", "retailer") in ends:
        used.append(_DIRECT)
    # These two bear on a form of shelf life only where goods age.
    idle, lives = set(), chain.shelf_lives
    leads = [lane.lead_weeks for lane in chain.lanes if kind[lane.origin] != "supplier"]
    if not (chain.has_shelf_life and any(0 < lead < chain.weeks for lead in leads)):
        idle.add(_LEAD_TIMES)
    for name in _FRESHNESS.intersection(used):
        table = getattr(chain, name.partition(".")[0])
        rows = zip(table.column("sku"), table.column("min_remaining_weeks"), strict=True)
        if not any(weeks and sku in lives for sku, weeks in rows):
            idle.add(name)
    return [feature for feature in dict.fromkeys(used) if feature not in idle]


def refuse_unmodelled(chain: ChainTables, options: MethodOptions) -> None:
    for flag, instead in (
        (f"--method {options.method}", "Use --method prices or full."),
        (f"--shelf-life {options.shelf_life}", "Use direct."),
    ):
        if flag not in MODELLED:
            continue
        modelled = MODELLED[flag] | (_BESIDE_THE_FLOWS if options.method == "prices" else set())
        if unfit := [name for name in features_of(chain) if name not in modelled]:
            raise InputError(f"{flag} cannot model {' or '.join(unfit)}. {instead}")
