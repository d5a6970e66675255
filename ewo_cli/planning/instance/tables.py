"""A supply chain as the user states it: its settings, its tables, and the names that follow from them."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from ewo_cli.files.schema import (
    Amount,
    Instance,
    IsoWeek,
    Name,
    Table,
    Whole,
)
from ewo_cli.planning.instance.schema import (
    MAX_WEEKS,
    Backorder,
    ClosingStock,
    Contract,
    CoProduct,
    Demand,
    Family,
    FixedProduction,
    Hours,
    Ingredient,
    InitialStock,
    Lane,
    Offer,
    Outlet,
    Rate,
    Receipt,
    Recipe,
    SafetyStock,
    Shift,
    Site,
    Sku,
    StorageCost,
    Use,
)


class ChainTables(Instance):
    weeks: Annotated[Whole, Field(gt=0, le=MAX_WEEKS)] = Field(description="The horizon: weeks 1 to this.")
    first_week: IsoWeek | None = Field(None, description="Week 1 as an ISO week (2026-W42) or a date in it.")
    past: Literal["first-week", "drop"] | None = Field(
        None, description="What becomes of `demand` and `receipts` before week 1. Empty: they are an error."
    )
    safety_stock_penalty: Amount | None = Field(
        None, description="Per unit short per week; required with a `safety_stock` table."
    )
    old_stock_counts: bool = Field(
        False, description="Stock that is too old for every customer still counts as safety stock and closing stock."
    )
    transport_impact: Amount | None = Field(
        None, description="Per unit of weight per km. Empty: by `impact_factors`, or else 0."
    )
    impact_factors: Name | None = Field(
        None, description="`eco-indicator-99`, or the path of a file like it, which gives `country` and `grade` values."
    )

    sites: Table[Site]
    lanes: Table[Lane]
    skus: Table[Sku]
    families: Table[Family] = Table.empty(Family)
    hours: Table[Hours]
    rates: Table[Rate]
    recipes: Table[Recipe] = Table.empty(Recipe)
    co_products: Table[CoProduct] = Table.empty(CoProduct)
    uses: Table[Use] = Table.empty(Use)
    shifts: Table[Shift] = Table.empty(Shift)
    ingredients: Table[Ingredient] = Table.empty(Ingredient)
    supply: Table[Offer] = Table.empty(Offer)
    contracts: Table[Contract] = Table.empty(Contract)
    outlets: Table[Outlet] = Table.empty(Outlet)
    storage_costs: Table[StorageCost] = Table.empty(StorageCost)
    demand: Table[Demand]
    backorders: Table[Backorder] = Table.empty(Backorder)
    safety_stock: Table[SafetyStock] = Table.empty(SafetyStock)
    closing_stock: Table[ClosingStock] = Table.empty(ClosingStock)
    initial_stock: Table[InitialStock] = Table.empty(InitialStock)
    receipts: Table[Receipt] = Table.empty(Receipt)
    fixed_production: Table[FixedProduction] = Table.empty(FixedProduction)

    def week_name(self, week: Any) -> str:
        """As people know it: by the calendar, if there is one. An edited table may name a week beyond any."""
        return self.calendar.name(int(week)) if self.first_week and abs(week) <= 2 * MAX_WEEKS else f"{week:.0f}"

    @property
    def site_kinds(self) -> dict[str, str]:
        return dict(zip(self.sites.column("site"), self.sites.column("kind"), strict=True))

    @property
    def ingredient_names(self) -> list[str]:
        """Every item of a recipe, an offer or a co-product that is no SKU, in order of first mention."""
        tables, skus = (self.recipes, self.supply, self.co_products), set(self.skus.column("sku"))
        named = dict.fromkeys(name for table in tables for name in table.column("ingredient"))
        return [name for name in named if name not in skus]

    @property
    def item_names(self) -> list[str]:
        """The SKUs, and then the ingredients."""
        return self.skus.column("sku") + self.ingredient_names

    @property
    def rate_lines(self) -> list[str]:
        """The packing line of each row of `rates`."""
        usual = dict(zip(self.skus.column("sku"), self.skus.column("packing_family"), strict=True))
        rows = zip(self.rates.column("sku"), self.rates.column("line"), strict=True)
        return [line or usual[sku] for sku, line in rows]

    @property
    def line_names(self) -> list[str]:
        """Every packing line of a rate, in order of first mention. Factories may share a name."""
        return list(dict.fromkeys(self.rate_lines))

    @property
    def lines_by_sku_and_factory(self) -> dict[tuple[str, str], list[str]]:
        lines: dict[tuple[str, str], list[str]] = {}
        for rate, line in zip(self.rates, self.rate_lines, strict=True):
            lines.setdefault((rate.sku, rate.factory), []).append(line)
        return lines

    @property
    def shelf_lives(self) -> dict[str, int]:
        """Of the SKUs and ingredients that expire."""
        names = self.skus.column("sku") + self.ingredients.column("ingredient")
        lives = self.skus.column("shelf_life_weeks") + self.ingredients.column("shelf_life_weeks")
        return {name: life for name, life in zip(names, lives, strict=True) if life is not None}

    @property
    def has_shelf_life(self) -> bool:
        """Whether any SKU expires."""
        return any(life is not None for life in self.skus.column("shelf_life_weeks"))

    @property
    def has_age_limits(self) -> bool:
        """Whether any SKU expires, must ripen or may be too old for a recipe."""
        least = (table.column("min_age_weeks") for table in (self.skus, self.demand, self.recipes))
        has_most = any(age is not None for age in self.recipes.column("max_age_weeks"))
        return self.has_shelf_life or has_most or any(map(any, least))
