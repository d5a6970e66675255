"""A supply chain as the user states it: its settings and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field

from ewo_cli.files.schema import Amount, Instance, IsoWeek, Key, Name, Positive, Refers, Row, Table, Week, Whole

if TYPE_CHECKING:
    from ewo_cli.files.problems import Problems

MAX_WEEKS = 520
MAX_SKUS = 20_000
MAX_SITES = 10_000
MAX_STOCK_CELLS = 25_000_000  # SKUs and ingredients, times factories and stores, times weeks

SiteKind = Literal["supplier", "factory", "warehouse", "dc", "retailer"]
STORES = ("warehouse", "dc")
LANE_ENDS: dict[str, tuple[str, ...]] = {
    "supplier": ("factory",),
    "factory": STORES,
    "warehouse": ("dc", "retailer"),
    "dc": ("retailer",),
    "retailer": (),
}

_SKU = Refers("skus", "sku")
_SITE = Refers("sites", "site")
_ANY_WEEK = "Empty: every week. A row with a week overrides the general row in that week, cell by cell."
_FRESHNESS = "Weeks of shelf life that must be left after the week of delivery."


class Site(Row):
    site: Annotated[Name, Key()] = Field(description="Its name.")
    kind: SiteKind = Field(description="Its place in the chain.")
    capacity: Amount | None = Field(None, description="Space for stock (at a factory, ingredients). Empty: unlimited.")
    storage_cost: Amount = Field(0.0, description="Per unit per week.")
    impact: Amount = Field(0.0, description="A factory's impact per unit made.")
    country: Name | None = Field(None, description="In place of `impact`: a country of the `impact_factors` file.")


class Lane(Row):
    origin: Annotated[Name, Key(), _SITE] = Field(alias="from", description="Where goods leave.")
    destination: Annotated[Name, Key(), _SITE] = Field(alias="to", description="Where they arrive.")
    cost: Amount = Field(0.0, description="Per unit of weight.")
    km: Amount = Field(0.0, description="Its length, for `transport_impact`.")
    lead_weeks: Whole = Field(0, description="Goods that leave in week t arrive in week t + lead, and age on the way.")


class Sku(Row):
    sku: Annotated[Name, Key()] = Field(description="Its name.")
    packing_family: Name = Field(description="The kind of packing line that it needs.")
    missed_sale_cost: Amount = Field(description="Per unit of demand that is not delivered.")
    mixing_family: Name | None = Field(None, description="The kind of mixing line that it needs. Empty: none.")
    family: Name | None = Field(None, description="The SKUs of one family share a set-up. Empty: none.")
    setup_hours: Amount = Field(0.0, description="Packing hours lost in each week that a factory makes it.")
    setup_cost: Amount = Field(0.0, description="Per set-up.")
    setup_impact: Amount | None = Field(None, description="Per set-up. Empty: by `impact_factors`, or else 0.")
    shelf_life_weeks: Whole | None = Field(None, description="Counting the week it is made. Empty: unlimited.")
    disposal_cost: Amount = Field(0.0, description="Per unit disposed of.")
    min_remaining_weeks: Whole = Field(0, description=_FRESHNESS)
    space: Amount = Field(1.0, description="Storage capacity taken by one unit.")
    weight: Amount = Field(1.0, description="Of one unit, for lane costs and `transport_impact`.")


class Family(Row):
    family: Annotated[Name, Key()] = Field(description="Its name.")
    setup_hours: Amount = Field(0.0, description="Packing hours lost in each week that a factory makes any of it.")
    setup_cost: Amount = Field(0.0, description="Per set-up.")


class Hours(Row):
    factory: Annotated[Name, Key(), _SITE] = Field(description="The factory.")
    stage: Annotated[Literal["mix", "pack"], Key()] = Field(description="Mixing or packing.")
    family: Annotated[Name, Key()] = Field(description="A mixing or packing family.")
    week: Annotated[Week | None, Key()] = Field(None, description=_ANY_WEEK)
    hours: Amount = Field(description="Of all such lines together. No row: 0 hours.")
    overtime_hours: Amount | None = Field(None, description="Extra hours that can be bought. Empty: 0.")
    overtime_cost: Amount | None = Field(None, description="Per extra hour. Empty: 0.")


class Rate(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    factory: Annotated[Name, Key(), _SITE] = Field(description="A factory that can make it.")
    pack_rate: Positive = Field(description="Units packed per hour.")
    mix_rate: Positive | None = Field(None, description="Units mixed per hour; required with a mixing family.")
    cost: Amount = Field(0.0, description="Per unit made.")
    min_lot: Amount = Field(0.0, description="A set-up makes at least this much.")


class Recipe(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    ingredient: Annotated[Name, Key()] = Field(description="What goes into it.")
    amount: Amount = Field(description="Per unit made.")


class Offer(Row):
    ingredient: Annotated[Name, Key()] = Field(description="What is sold.")
    supplier: Annotated[Name, Key(), _SITE] = Field(description="Who sells it.")
    week: Annotated[Week | None, Key()] = Field(None, description=_ANY_WEEK)
    available: Amount | None = Field(None, description="Per week, to all factories together. Empty: unlimited.")
    price: Amount | None = Field(None, description="Per unit. Empty: 0.")
    impact: Amount | None = Field(None, description="Per unit bought. Empty: 0.")
    grade: Name | None = Field(None, description="In place of `impact`: a grade of the `impact_factors` file.")
    minimum: Amount | None = Field(None, description="A contract: buy at least this much that week. Empty: 0.")


class StorageCost(Row):
    item: Annotated[Name, Key()] = Field(description="An SKU or an ingredient.")
    site: Annotated[Name, Key(), _SITE] = Field(description="Where it is stored.")
    cost: Amount = Field(description="Per unit per week; replaces the site's `storage_cost`.")


class Demand(Row):
    sku: Annotated[Name, _SKU] = Field(description="The SKU.")
    retailer: Annotated[Name, _SITE] = Field(description="Who wants it.")
    week: Week = Field(description="The week in which it must arrive.")
    quantity: Amount = Field(description="Rows with one SKU, retailer and week add up.")
    missed_sale_cost: Amount | None = Field(None, description="Replaces the SKU's; rows that add up must agree.")
    min_remaining_weeks: Whole | None = Field(None, description="Replaces the SKU's; rows that add up must agree.")


class SafetyStock(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    site: Annotated[Name, Key(), _SITE] = Field(description="A warehouse or dc.")
    week: Annotated[Week | None, Key()] = Field(None, description=_ANY_WEEK)
    quantity: Amount = Field(description="Stock wanted at the end of the week.")


class InitialStock(Row):
    item: Name = Field(description="An SKU (at a warehouse or dc) or an ingredient (at a factory).")
    site: Annotated[Name, _SITE] = Field(description="Where it lies.")
    quantity: Amount = Field(description="Rows add up.")
    age_weeks: Whole | None = Field(None, description="It was made in week 1 - age. Empty: 1.")
    best_before: Week | None = Field(None, description="In place of `age_weeks`: the last week of its life.")

    def made(self, shelf_life_weeks: int | None) -> int:
        if self.best_before is not None and shelf_life_weeks is not None:
            return self.best_before - shelf_life_weeks + 1
        return 0 if self.age_weeks is None else 1 - self.age_weeks


class Receipt(Row):
    item: Name = Field(description="An SKU (to a warehouse or dc) or an ingredient (to a factory), already paid for.")
    site: Annotated[Name, _SITE] = Field(description="Where it arrives.")
    week: Week = Field(description="When it arrives.")
    quantity: Amount = Field(description="Rows add up.")
    made: Week | None = Field(None, description="The week in which it was made. Empty: week 0.")


class FixedProduction(Row):
    sku: Annotated[Name, Key(), _SKU] = Field(description="The SKU.")
    factory: Annotated[Name, Key(), _SITE] = Field(description="Where it is made.")
    week: Annotated[Week, Key()] = Field(description="When it is made.")
    quantity: Amount = Field(description="Exactly this much is made; 0 bans it.")


class Chain(Instance):
    """A supply chain over a horizon of weeks."""

    weeks: Annotated[Whole, Field(gt=0, le=MAX_WEEKS)] = Field(description="The horizon: weeks 1 to this.")
    first_week: IsoWeek | None = Field(None, description="Week 1 as an ISO week (2026-W42) or a date in it.")
    safety_stock_penalty: Amount | None = Field(
        None, description="Per unit short per week; required with a `safety_stock` table."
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
    supply: Table[Offer] = Table.empty(Offer)
    storage_costs: Table[StorageCost] = Table.empty(StorageCost)
    demand: Table[Demand]
    safety_stock: Table[SafetyStock] = Table.empty(SafetyStock)
    initial_stock: Table[InitialStock] = Table.empty(InitialStock)
    receipts: Table[Receipt] = Table.empty(Receipt)
    fixed_production: Table[FixedProduction] = Table.empty(FixedProduction)

    @property
    def ingredients(self) -> list[str]:
        """Every ingredient of a recipe or an offer, in order of first mention."""
        return list(dict.fromkeys(self.recipes.column("ingredient") + self.supply.column("ingredient")))

    @property
    def has_shelf_life(self) -> bool:
        return any(life is not None for life in self.skus.column("shelf_life_weeks"))

    def validate_tables(self, problems: Problems) -> None:
        from ewo_cli.planning.instance.validation import validate

        validate(self, problems)

    def resolve(self, problems: Problems) -> Self:
        """With no rows outside the horizon, and with impact factors turned into plain numbers."""
        from ewo_cli.planning.instance.impact_factors import impacts_from_factors
        from ewo_cli.planning.instance.validation import tables_within_horizon

        chain = self.model_copy(update=tables_within_horizon(self, problems))
        return chain.model_copy(update=impacts_from_factors(chain, problems))
