"""The rows of a supply chain's tables, each column with its meaning."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ewo_cli.files.limits import LARGEST_NUMBER
from ewo_cli.files.schema import (
    Amount,
    Key,
    Kind,
    Like,
    Name,
    Names,
    Percentage,
    Positive,
    Refers,
    Row,
    Trait,
    Week,
    Whole,
)

MAX_WEEKS = 520
MAX_SKUS = 20_000
MAX_SITES = 10_000
MAX_STOCK_CELLS = 25_000_000  # SKUs and ingredients, times factories and stores, times weeks

SiteKind = Literal["supplier", "factory", "warehouse", "dc", "retailer"]
STORES = ("warehouse", "dc")
LANE_ENDS: dict[str, tuple[str, ...]] = {
    "supplier": ("factory",),
    "factory": ("factory", *STORES, "retailer"),
    "warehouse": ("factory", *STORES, "retailer"),
    "dc": ("factory", *STORES, "retailer"),
    "retailer": (),
}

_SKU = Refers("skus", "sku")
_SITE = Refers("sites", "site")
_INGREDIENT = Like("recipes.ingredient", "co_products.ingredient")
_LINE = Like("hours.family")
_ITEM = Like("skus.sku", "recipes.ingredient", "supply.ingredient", "co_products.ingredient")
_ANY_WEEK = "Empty: every week. A row with a week overrides the general row in that week, cell by cell."
_FRESHNESS = "Weeks of shelf life that must be left after the week of delivery, or a share of it, rounded up."
_ROWS_AGREE = "Replaces the SKU's; rows that add up must agree."


class Site(Row):
    site: Annotated[Name, Key()] = Field(description="Its name.")
    kind: SiteKind = Field(description="Its place in the chain.")
    capacity: Amount | None = Field(
        None, description="Space for stock (at a factory, ingredients and components). Empty: unlimited."
    )
    storage_cost: Amount = Field(0.0, description="Per unit per week.")
    overflow_cost: Amount | None = Field(
        None, description="Per unit of space and week above `capacity`. Empty: the capacity is hard."
    )
    impact: Amount = Field(0.0, description="A factory's impact per unit made.")
    country: Name | None = Field(
        None, description="In place of `impact`: a country of the `impact_factors` file, per unit of `weight`."
    )


class Lane(Row):
    origin: Annotated[Name, Key(), _SITE] = Field(alias="from", description="Where goods leave.")
    destination: Annotated[Name, Key(), _SITE] = Field(alias="to", description="Where they arrive.")
    cost: Amount = Field(0.0, description="Per unit of weight.")
    km: Amount = Field(0.0, description="Its length, for `transport_impact`.")
    lead_weeks: Annotated[Whole, Trait.ROUND_NEAREST] = Field(
        0, description="Goods that leave in week t arrive in week t + lead, and age on the way."
    )


class Sku(Row):
    sku: Annotated[Name, Key()] = Field(description="Its name.")
    packing_family: Annotated[Name | None, _LINE] = Field(
        None, description="Its packing line, wherever `rates` names no `line`."
    )
    missed_sale_cost: Amount | None = Field(
        None, description="Per unit of demand that is not delivered; required for an SKU with demand."
    )
    mixing_family: Annotated[Name | None, _LINE] = Field(
        None, description="The kind of mixing line that it needs. Empty: none."
    )
    family: Annotated[Name | None, Like("families.family")] = Field(
        None, description="The SKUs of one family share a set-up. Empty: none."
    )
    setup_hours: Amount = Field(0.0, description="Packing hours lost in each week that a factory makes it.")
    setup_cost: Amount = Field(0.0, description="Per set-up.")
    setup_impact: Amount | None = Field(None, description="Per set-up. Empty: by `impact_factors`, or else 0.")
    shelf_life_weeks: Annotated[Whole | None, Trait.ROUND_DOWN] = Field(
        None, description="Counting the week it is made. Empty: unlimited."
    )
    disposal_cost: Amount = Field(0.0, description="Per unit disposed of.")
    write_off_cost: Amount | None = Field(
        None, description="A penalty per unit disposed of before the last week of its life. Empty: `missed_sale_cost`."
    )
    min_remaining_weeks: Whole | Percentage = Field(0, description=_FRESHNESS)
    min_age_weeks: Whole = Field(0, description="It is not delivered, sold or used any younger.")
    max_late_weeks: Annotated[Whole, Trait.ROUND_DOWN] = Field(
        0, description="Demand may be delivered this many weeks late, within the horizon."
    )
    backorder_cost: Amount = Field(0.0, description="A penalty per unit and week late.")
    space: Amount = Field(1.0, description="Storage capacity taken by one unit.")
    weight: Amount = Field(1.0, description="Of one unit, for lane costs and `transport_impact`.")
    forecast_error: Amount | None = Field(
        None, description="For `ewo simulate`: the standard deviation of actual over forecast, for its whole week."
    )


class Family(Row):
    family: Annotated[Name, Key()] = Field(description="Its name.")
    setup_hours: Amount = Field(0.0, description="Packing hours lost in each week that a factory makes any of it.")
    setup_cost: Amount = Field(0.0, description="Per set-up.")


class Hours(Row):
    other_headers: ClassVar = {"line": "family"}

    factory: Annotated[Name, Key(), _SITE] = Field(description="The factory.")
    stage: Annotated[Literal["mix", "pack", "shared"], Key()] = Field(
        description="Mixing, packing, or a resource of `uses`."
    )
    family: Annotated[Name, Key(), Like("skus.packing_family", "skus.mixing_family", "rates.line", "uses.resource")] = (
        Field(description="A mixing family, a packing line or a shared resource. The header may be `line`.")
    )
    week: Annotated[Week | None, Key()] = Field(None, description=_ANY_WEEK)
    hours: Annotated[Amount, Trait.PER_WEEK] = Field(description="Of all such lines together. No row: 0 hours.")
    overtime_hours: Annotated[Amount | None, Trait.PER_WEEK] = Field(
        None, description="Extra hours that can be bought. Empty: 0."
    )
    overtime_cost: Amount | None = Field(None, description="Per extra hour; required with `overtime_hours`.")


class Rate(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    factory: Annotated[Name, Key(), _SITE] = Field(description="A factory that can make it.")
    line: Annotated[Name | None, Key(), _LINE] = Field(
        None, description="A packing line in `hours`, with set-ups of its own. Empty: the SKU's `packing_family`."
    )
    pack_rate: Positive = Field(description="Units packed per hour.")
    mix_rate: Positive | None = Field(None, description="Units mixed per hour; required with a mixing family.")
    cost: Amount = Field(0.0, description="Per unit made.")
    min_lot: Amount = Field(0.0, description="A set-up makes at least this much.")
    lot_multiple: Positive | None = Field(
        None, description="A set-up makes a whole number of these: kettles, pallets, or 1 for whole cases."
    )
    setup_hours: Amount | None = Field(None, description="Replaces the SKU's, on this line.")
    setup_cost: Amount | None = Field(None, description="Replaces the SKU's, on this line.")
    impact: Amount = Field(0.0, description="Per unit made, on top of the factory's.")


class Recipe(Row):
    overridden_together = ("amount", "min_age_weeks", "max_age_weeks")

    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    ingredient: Annotated[Name, Key(), Like("supply.ingredient", "skus.sku", "co_products.ingredient")] = Field(
        description="What goes into it: an ingredient, or an SKU, which is then a component."
    )
    factory: Annotated[Name | None, Key(), _SITE] = Field(None, description="Where the row holds. Empty: anywhere.")
    line: Annotated[Name | None, Key(), _LINE] = Field(None, description="The line on which it holds. Empty: any.")
    week: Annotated[Week | None, Key()] = Field(None, description="When it holds. Empty: every week.")
    amount: Annotated[Amount, Trait.PART] = Field(description="Per unit made. Rows with the same keys add up.")
    min_age_weeks: Whole | None = Field(None, description="The component is at least this old when it is used.")
    max_age_weeks: Annotated[Whole | None, Trait.ROUND_DOWN] = Field(None, description="It is at most this old.")


class CoProduct(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    ingredient: Annotated[Name, Key(), Like("recipes.ingredient")] = Field(description="What making it also gives.")
    amount: Amount = Field(description="Per unit made. It joins the factory's stock in that week.")


class Use(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    resource: Annotated[Name, Key(), _LINE] = Field(description="A `line` in `hours` with the stage `shared`.")
    factory: Annotated[Name | None, Key(), _SITE] = Field(
        None, description="Empty: each factory that has the resource and no row of its own."
    )
    hours: Amount = Field(description="Per unit made. Set-ups take none.")


class Shift(Row):
    factory: Annotated[Name, Key(), _SITE] = Field(description="The factory.")
    line: Annotated[Name, Key(), _LINE] = Field(
        description="A packing line in `hours`, whose row there caps any pattern."
    )
    pattern: Annotated[Name, Key()] = Field(description="The name of one way to staff it.")
    hours: Annotated[Amount, Trait.PER_WEEK] = Field(description="Per week.")
    cost: Amount = Field(0.0, description="Per week, whether the line works or not.")
    block_weeks: Annotated[Whole, Field(gt=0)] = Field(
        1, description="A pattern is chosen for this many weeks at a time."
    )
    current_weeks: Whole = Field(0, description="This pattern is already chosen for so many first weeks.")


class Ingredient(Row):
    ingredient: Annotated[Name, Key(), _INGREDIENT] = Field(description="As in `recipes` or `supply`.")
    shelf_life_weeks: Annotated[Whole, Field(gt=0), Trait.ROUND_DOWN] | None = Field(
        None, description="It must be used within this, counting the week it arrives. Empty: unlimited."
    )
    disposal_cost: Annotated[float, Kind.NUMBER, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)] | None = Field(
        None, description="Per unit, in any week; below 0, a resale. Empty: only what expires is disposed of, at 0."
    )


class Offer(Row):
    ingredient: Annotated[Name, Key(), _INGREDIENT] = Field(description="What is sold.")
    supplier: Annotated[Name, Key(), _SITE] = Field(description="Who sells it.")
    week: Annotated[Week | None, Key()] = Field(None, description=_ANY_WEEK)
    available: Annotated[Amount | None, Trait.PER_WEEK] = Field(
        None, description="Per week, to all factories together. Empty: unlimited."
    )
    price: Amount | None = Field(None, description="Per unit. An offer has one in all its weeks, or is free in all.")
    impact: Amount | None = Field(None, description="Per unit bought. Empty: 0.")
    grade: Name | None = Field(None, description="In place of `impact`: a grade of the `impact_factors` file.")
    minimum: Annotated[Amount | None, Trait.PER_WEEK] = Field(
        None, description="A contract: buy at least this much that week. Empty: 0."
    )
    min_order: Amount | None = Field(None, description="An order, to one factory in one week, is at least this much.")
    order_multiple: Positive | None = Field(None, description="An order is a whole number of these.")
    order_cost: Amount | None = Field(None, description="Per order. Empty: 0.")


class Contract(Row):
    ingredient: Annotated[Name, Key(), Like("supply.ingredient")] = Field(description="What is bought.")
    supplier: Annotated[Name, Key(), _SITE] = Field(description="Who sells it.")
    first: Annotated[Week | None, Key()] = Field(None, alias="from", description="Its first week. Empty: week 1.")
    last: Annotated[Week | None, Key(), Trait.DAY_END] = Field(
        None, alias="to", description="Its last week. Empty: the last of the horizon."
    )
    minimum: Amount | None = Field(None, description="The least total, unless `to` is beyond the horizon. Empty: 0.")
    maximum: Amount | None = Field(None, description="The greatest total. Empty: unlimited.")
    shortfall_cost: Amount | None = Field(None, description="Per unit under the minimum. Empty: the minimum is hard.")

    def weeks(self, horizon: int) -> range:
        """The weeks of the horizon that it covers."""
        return range(max(self.first or 1, 1), (horizon if self.last is None else min(self.last, horizon)) + 1)

    def least(self, horizon: int) -> float:
        """The minimum that is enforced. While the contract ends beyond the horizon, it can still be met later."""
        return (self.minimum or 0.0) if self.last is None or self.last <= horizon else 0.0


class Outlet(Row):
    item: Annotated[Name, Key(), _ITEM] = Field(description="An SKU or an ingredient that may be sold off.")
    site: Annotated[Name, Key(), _SITE] = Field(description="A factory or, for an SKU, a warehouse or dc.")
    week: Annotated[Week | None, Key()] = Field(None, description=_ANY_WEEK)
    price: Amount | None = Field(None, description="Per unit. A week's row may leave it to the general row.")
    most: Annotated[Amount | None, Trait.PER_WEEK] = Field(None, description="Per week. Empty: unlimited.")


class StorageCost(Row):
    item: Annotated[Name, Key(), _ITEM] = Field(description="An SKU or an ingredient.")
    site: Annotated[Name, Key(), _SITE] = Field(description="Where it is stored.")
    cost: Amount = Field(description="Per unit per week; replaces the site's `storage_cost`.")


class Demand(Row):
    sku: Annotated[Name, _SKU] = Field(description="The SKU.")
    retailer: Annotated[Name, _SITE] = Field(description="Who wants it.")
    week: Annotated[Week, Trait.OVERDUE] = Field(description="The week in which it must arrive.")
    quantity: Amount = Field(description="Rows with one SKU, retailer and week add up.")
    missed_sale_cost: Amount | None = Field(None, description=_ROWS_AGREE)
    min_remaining_weeks: Whole | Percentage | None = Field(None, description=_ROWS_AGREE)
    min_age_weeks: Whole | None = Field(None, description=_ROWS_AGREE)
    max_late_weeks: Annotated[Whole | None, Trait.ROUND_DOWN] = Field(None, description=_ROWS_AGREE)
    backorder_cost: Amount | None = Field(None, description=_ROWS_AGREE)
    forecast_error: Amount | None = Field(None, description="Like the SKU's, but for this row alone. The two multiply.")


class Backorder(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    retailer: Annotated[Name, Key(), _SITE] = Field(description="Who still wants it.")
    week: Annotated[Week, Key()] = Field(description="When it was due, before week 1. Lateness counts from then.")
    quantity: Amount = Field(description="What is still open.")
    missed_sale_cost: Amount | None = Field(None, description="Replaces the SKU's.")
    min_remaining_weeks: Whole | Percentage | None = Field(None, description="Replaces the SKU's.")
    min_age_weeks: Whole | None = Field(None, description="Replaces the SKU's.")
    max_late_weeks: Annotated[Whole | None, Trait.ROUND_DOWN] = Field(None, description="Replaces the SKU's.")
    backorder_cost: Amount | None = Field(None, description="Replaces the SKU's.")


class SafetyStock(Row):
    wide_column = "quantity"
    overridden_together = ("quantity", "cover_weeks")

    sku: Annotated[Name, Key(), _ITEM] = Field(description="An SKU, or an ingredient.")
    site: Annotated[Name, Key(), _SITE] = Field(description="A warehouse or dc, or a factory that may hold it.")
    week: Annotated[Week | None, Key()] = Field(
        None, description="Empty: every week. A row with a week replaces the general row's `quantity` and cover."
    )
    quantity: Annotated[Amount | None, Trait.LEVEL] = Field(None, description="Stock wanted at the end of the week.")
    cover_weeks: Amount | None = Field(
        None, description="The demand of this many weeks after that one; 1.5 is allowed. With `quantity`, the higher."
    )
    retailers: Annotated[Names, _SITE] = Field((), description="Whose demand `cover_weeks` counts. Empty: all.")


class ClosingStock(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    quantity: Amount | None = Field(None, description="Wanted at all sites together, at the end of the last week.")
    cover_weeks: Amount | None = Field(
        None, description="The demand of this many weeks after the horizon. With `quantity`, the higher."
    )
    shortfall_cost: Amount | None = Field(None, description="Per unit short. Empty: the SKU's `missed_sale_cost`.")


class InitialStock(Row):
    item: Annotated[Name, _ITEM] = Field(
        description="An SKU (at a warehouse or dc), or an ingredient or component (at a factory)."
    )
    site: Annotated[Name, _SITE] = Field(description="Where it lies.")
    quantity: Amount = Field(description="Rows add up.")
    age_weeks: Whole | None = Field(
        None,
        description="It was made (an ingredient: arrived) in week 1 - age. "
        "Empty: 1, or 0 for an ingredient that lasts one week.",
    )
    best_before: Annotated[Week | None, Trait.DAY_END] = Field(
        None, description="In place of `age_weeks`: the last week of its life."
    )

    def made(self, shelf_life_weeks: int | None) -> int:
        if self.best_before is not None and shelf_life_weeks is not None:
            return self.best_before - shelf_life_weeks + 1
        return 0 if self.age_weeks is None else 1 - self.age_weeks


class Receipt(Row):
    item: Annotated[Name, _ITEM] = Field(
        description="An SKU (to a warehouse, dc or retailer), or an ingredient or component (to a factory), paid for."
    )
    site: Annotated[Name, _SITE] = Field(description="Where it arrives.")
    week: Annotated[Week, Trait.OVERDUE] = Field(description="When it arrives.")
    quantity: Amount = Field(description="Rows add up.")
    made: Week | None = Field(None, description="The week in which it was made. Empty: the week before it arrives.")
    best_before: Annotated[Week | None, Trait.DAY_END] = Field(
        None, description="In place of `made`: the last week of its life."
    )

    def ingredient_made(self, shelf_life_weeks: int | None) -> int:
        """The week from which an ingredient's life counts: its arrival, unless it is best before sooner."""
        if self.best_before is None or shelf_life_weeks is None:
            return self.week
        return min(self.week, self.best_before - shelf_life_weeks + 1)


class FixedProduction(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    factory: Annotated[Name, Key(), _SITE] = Field(description="Where it is made.")
    line: Annotated[Name | None, Key(), _LINE] = Field(None, description="Empty: the quantity is the factory's total.")
    week: Annotated[Week, Key()] = Field(description="When it is made.")
    quantity: Amount = Field(description="Exactly this much is made; 0 bans it.")
    at_least: bool = Field(False, description="The quantity is a firm order that the plan may add to.")
