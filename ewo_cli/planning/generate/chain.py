"""A seeded maker of seasonal supply chains of any size, in tonnes and euros, for trials and benchmarks."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ewo_cli.files.columns import tables_of
from ewo_cli.files.limits import TABLE_ROWS
from ewo_cli.files.reader import instance_from
from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.generate import factories, features, trade
from ewo_cli.planning.generate.days import FIRST_DAY, days
from ewo_cli.planning.generate.draft import KM_PER_LEAD_WEEK, Draft
from ewo_cli.planning.generate.levels import MOST_LEVELS, add_levels, stage_sizes
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.schema import MAX_STOCK_CELLS, MAX_WEEKS

_MAP_KM = 1800
_LINE_HOURS = 120
_SKUS_PER_LINE = 4
_MOST_LINES = 6
_PACKING_FAMILIES, _MIXING_FAMILIES, _SKU_FAMILIES = 4, 2, 12
# Price, and impact of the usual grade, per tonne. The first three go into everything.
_FLAVOURS = ("cocoa", "vanilla", "berries", "almonds", "toffee", "biscuit", "mint")
_INGREDIENTS = {"milk": (420, 24.0), "cream": (850, 24.0), "sugar": (500, 8.0)} | dict.fromkeys(_FLAVOURS, (1200, 3.0))
# In the order in which they are applied, which also numbers each one's random stream. Each is named as its setting.
_BEFORE_LEVELS = (
    *(features.transfers, features.overflow, features.lines, features.whole_lots, features.backorders),
    *(features.closing_stock, features.cover, features.retailer_receipts, features.write_offs, features.perishables),
    *(features.closing_cover, features.firm_orders),
)
_AFTER_LEVELS = (
    *(factories.ripening, factories.co_products, factories.resources, factories.shifts),
    *(trade.orders, trade.contracts, trade.outlets, trade.reserves, factories.yields, days),
)


class ChainSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    skus: int = Field(10, ge=1, le=10_000, description="Products, with their components.")
    weeks: int = Field(52, ge=1, le=MAX_WEEKS, description="The horizon.")
    days: int | None = Field(
        None, ge=1, le=MAX_WEEKS, description="The horizon, in place of --weeks. All durations are then in days."
    )
    seed: int = Field(1, ge=0, description="The same settings and seed give the same chain.")
    suppliers: int = Field(10, ge=1, le=100, description="Sellers of ingredients.")
    factories: int = Field(4, ge=1, le=50, description="Each can make every SKU.")
    warehouses: int = Field(5, ge=1, le=50, description="Between factories and dcs.")
    dcs: int = Field(10, ge=1, le=100, description="Distribution centres, which serve the retailers.")
    retailers: int = Field(20, ge=1, le=500, description="Each sells about a third of the SKUs.")
    shelf_life: int = Field(13, ge=0, le=MAX_WEEKS, description="In weeks; 0 for none.")
    utilisation: float = Field(0.45, gt=0, le=2, description="Demand as a share of packing capacity.")
    peak_share: float = Field(0.8, ge=0, le=1, description="The share of demand in the peak, a fifth of the weeks.")
    storage: float = Field(0.5, ge=0, le=100, description="Storage capacity as a share of all demand.")
    setup_scale: float = Field(1.0, ge=0, le=1000, description="Multiplies the set-up costs.")
    levels: int = Field(
        1, ge=1, le=MOST_LEVELS, description="2 packs SKUs from bulk, 3 adds multipacks, and each further one a premix."
    )
    operations: bool = Field(
        False, description="Add lead times, receipts, freshness, minimum lots, contracts, overtime and the like."
    )
    transfers: bool = Field(False, description="Add lanes between stores, both ways, and from factories to retailers.")
    overflow: bool = Field(False, description="Let stores overflow, at a cost.")
    lines: bool = Field(False, description="Name two packing lines for each SKU, with set-ups of their own.")
    whole_lots: bool = Field(False, description="Make whole kettles.")
    backorders: bool = Field(False, description="Let demand be delivered up to two weeks late.")
    closing_stock: bool = Field(False, description="Ask for stock at the end of the horizon.")
    cover: bool = Field(False, description="Give safety stock as weeks of cover, and freshness as a share.")
    retailer_receipts: bool = Field(False, description="Add goods that are under way to retailers.")
    write_offs: bool = Field(False, description="State a write-off cost for each SKU.")
    perishables: bool = Field(False, description="Give milk and cream a shelf life, a resale and a disposal cost.")
    closing_cover: bool = Field(False, description="Ask for weeks of cover at the end of the horizon.")
    firm_orders: bool = Field(False, description="Give each factory an order that the plan may add to.")
    ripening: bool = Field(False, description="Give some SKUs, components and customers a least age.")
    yields: bool = Field(False, description="Let recipes differ by season, factory and line.")
    co_products: bool = Field(False, description="Let milk give off whey and cream.")
    resources: bool = Field(False, description="Let lines share a pool of packers and an enrober.")
    shifts: bool = Field(False, description="Let the plan choose one, two or three shifts for each line.")
    orders: bool = Field(False, description="Buy whole tankers and pallets, and printed film with a minimum order.")
    contracts: bool = Field(False, description="Limit what is bought from some suppliers over many weeks.")
    outlets: bool = Field(False, description="Let traders take some SKUs and ingredients.")
    reserves: bool = Field(False, description="Ask for safety stock of ingredients and components at factories.")

    @model_validator(mode="after")
    def _within_size_limits(self) -> Self:
        sku_weeks, holders = self.skus * (self.days or self.weeks), self.factories + self.warehouses + self.dcs
        if sku_weeks * self.retailers / 3 > TABLE_ROWS or sku_weeks * holders > MAX_STOCK_CELLS:
            raise ValueError("such a chain is above the size limits. Ask for fewer SKUs, weeks or sites")
        if self.days and self.weeks != type(self).model_fields["weeks"].default:
            raise ValueError("a chain is in weeks or in days. Give only one of --weeks and --days")
        if self.skus < self.levels:
            raise ValueError("each level needs an SKU. Ask for more SKUs or fewer levels")
        return self


def generate_chain(settings: ChainSettings) -> Chain:
    stages = stage_sizes(settings.skus, settings.levels)
    weeks = settings.days or settings.weeks
    maker = _Maker(settings.model_copy(update={"skus": settings.skus - sum(stages), "weeks": weeks}))
    name = f"chain-{settings.skus}-seed-{settings.seed}"
    data = {"name": name, "safety_stock_penalty": 15, "transport_impact": 0.015}
    calendar: dict[str, Any] = {"days": weeks, "first_day": FIRST_DAY} if settings.days else {"weeks": weeks}
    if settings.operations and not settings.days:
        calendar["first_week"] = "2026-W42"
    draft = Draft(maker.tables(), maker.place, weeks)

    def levels(draft: Draft, rng: np.random.Generator) -> None:
        add_levels(draft, rng, stages, multipacks=settings.levels > 2)

    for number, add in enumerate((*_BEFORE_LEVELS, levels, *_AFTER_LEVELS), 2):
        if getattr(settings, add.__name__):
            add(draft, np.random.default_rng([settings.seed, number]))
    tables = {name: Table(tables_of(Chain)[name], columns) for name, columns in draft.tables.items()}
    return instance_from(data | calendar | tables, Chain)


class _Maker:
    def __init__(self, settings: ChainSettings) -> None:
        self.settings, self.rng = settings, np.random.default_rng(settings.seed)
        # A stream of its own, so that the switch changes nothing else about the chain.
        self.extra = np.random.default_rng([settings.seed, 1])
        self.columns: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        counts = {"supplier": settings.suppliers, "factory": settings.factories, "warehouse": settings.warehouses}
        counts |= {"dc": settings.dcs, "retailer": settings.retailers}
        self.sites = {kind: [f"{kind[0].upper()}{n + 1}" for n in range(count)] for kind, count in counts.items()}
        self.place = {site: self.rng.uniform(0, _MAP_KM, 2) for sites in self.sites.values() for site in sites}
        for factory, warehouse in zip(self.sites["factory"], self.sites["warehouse"], strict=False):
            self.place[warehouse] = self.place[factory] + self.rng.uniform(-40, 40, 2)
        self.neighbours: dict[tuple[str, str], str] = {}
        self.weeks = list(range(1, settings.weeks + 1))
        self.families = min(_PACKING_FAMILIES, settings.skus)
        self.speed = self.rng.uniform(1.2, 2.0, self.families)
        self.yearly_need: dict[str, float] = defaultdict(float)

    def add(self, table: str, **cells: Any) -> None:
        """One row, or one for each week where a cell is an array."""
        rows = max(np.size(cell) if isinstance(cell, list | np.ndarray) else 1 for cell in cells.values())
        for name, cell in cells.items():
            cell = np.round(cell, 4).tolist() if isinstance(cell, float | np.ndarray) else cell
            self.columns[table][name] += cell if isinstance(cell, list) else [cell] * rows

    def when_on(self, **cells: Any) -> dict[str, Any]:
        return cells if self.settings.operations else {}

    def km(self, one: str, other: str) -> float:
        return float(np.hypot(*(self.place[one] - self.place[other])))

    def nearest(self, site: str, kind: str) -> str:
        if (site, kind) not in self.neighbours:
            self.neighbours[site, kind] = min(self.sites[kind], key=lambda other: self.km(site, other))
        return self.neighbours[site, kind]

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        self.lanes()
        output = self.hours()
        volumes = self.volumes(output)
        # A set-up costs about what it does to store an average SKU's lot for seven weeks.
        setup = self.settings.setup_scale * 150 * volumes.mean() / self.settings.weeks
        for family in range(min(_SKU_FAMILIES, self.settings.skus)):
            hours, cost = self.rng.uniform(2, 4), setup * self.rng.uniform(0.2, 0.6)
            self.add("families", family=f"family {family + 1}", setup_hours=hours, setup_cost=cost)
        for number, volume in enumerate(volumes.tolist()):
            self.sku(number, volume, setup)
        self.supply()
        self.storage(float(output.sum()), float(volumes.sum()))
        return self.columns

    def lanes(self) -> None:
        tiers = list(self.sites)
        for upper, lower in pairwise(tiers):
            for start in self.sites[upper]:
                for end in self.sites[lower]:
                    km = self.km(start, end)
                    lead = int(km // KM_PER_LEAD_WEEK) if start != self.nearest(end, upper) else 0
                    cost = 4 + 0.05 * km * self.rng.uniform(0.9, 1.1)
                    self.add("lanes", origin=start, destination=end, cost=cost, km=km, **self.when_on(lead_weeks=lead))

    def hours(self) -> Floats:
        """Gives each packing family's weekly output."""
        settings, output = self.settings, np.zeros(self.families)
        usual = np.clip(settings.skus / self.families / _SKUS_PER_LINE, 1.5, _MOST_LINES)
        for factory in self.sites["factory"]:
            hours = np.maximum(1, np.round(usual * self.rng.uniform(0.4, 1.2, self.families))) * _LINE_HOURS
            output += hours * self.speed
            for family, packing in enumerate(hours.tolist()):
                overtime = self.when_on(overtime_hours=0.15 * packing, overtime_cost=self.extra.uniform(150, 400))
                self.add("hours", factory=factory, stage="pack", family=f"pack {family + 1}", hours=packing, **overtime)
            for family in range(min(_MIXING_FAMILIES, self.families)):
                mixing = (hours * self.speed)[family::_MIXING_FAMILIES].sum() / 4.5 * self.rng.uniform(0.9, 1.2)
                overtime = self.when_on(overtime_hours=0.1 * mixing, overtime_cost=self.extra.uniform(150, 400))
                self.add("hours", factory=factory, stage="mix", family=f"mix {family + 1}", hours=mixing, **overtime)
        return output

    def volumes(self, output: Floats) -> Floats:
        popularity = self.rng.lognormal(0, 0.8, self.settings.skus)
        family = np.arange(self.settings.skus) % self.families
        share = popularity / np.bincount(family, popularity)[family]
        return share * output[family] * self.settings.weeks * self.settings.utilisation

    def season(self) -> Floats:
        position = np.array(self.weeks) / self.settings.weeks
        peak = (position > 0.73) & (position <= 0.925)
        if not peak.any():
            return np.full(len(peak), 1 / len(peak))
        return np.where(peak, self.settings.peak_share / peak.sum(), (1 - self.settings.peak_share) / (~peak).sum())

    def sku(self, number: int, volume: float, setup: float) -> None:
        settings, uniform, name = self.settings, self.rng.uniform, f"SKU{number + 1:04}"
        family, life = number % self.families, settings.shelf_life or None
        flavours = self.rng.choice(_FLAVOURS, 2, replace=False).tolist()
        amounts = np.array([uniform(0.5, 0.62), uniform(0.08, 0.2), uniform(0.15, 0.2), 0.06, 0.05])
        for ingredient, amount in zip([*list(_INGREDIENTS)[:3], *flavours], amounts / amounts.sum(), strict=True):
            self.add("recipes", sku=name, ingredient=ingredient, amount=float(amount))
            self.yearly_need[ingredient] += amount * volume
        self.add(
            "skus",
            sku=name,
            family=f"family {number % _SKU_FAMILIES + 1}",
            packing_family=f"pack {family + 1}",
            mixing_family=f"mix {family % _MIXING_FAMILIES + 1}",
            missed_sale_cost=uniform(2000, 3500),
            setup_hours=uniform(0.5, 1.5),
            setup_cost=setup * uniform(0.5, 1.8),
            setup_impact=uniform(8, 10),
            shelf_life_weeks=life,
            disposal_cost=uniform(50, 150),
            **self.when_on(
                min_remaining_weeks=int(self.extra.integers(settings.shelf_life // 4 + 1)),
                space=self.extra.uniform(0.8, 1.3),
                weight=self.extra.uniform(1.0, 1.15),
            ),
        )
        for factory in self.sites["factory"]:
            rate = float(self.speed[family]) * uniform(0.85, 1.15)
            lot = self.when_on(
                min_lot=min(volume / settings.weeks * self.extra.uniform(0.3, 1), rate * _LINE_HOURS / 5)
            )
            self.add("rates", sku=name, factory=factory, pack_rate=rate, mix_rate=uniform(4, 5), **lot)
        if settings.operations and number < len(self.sites["factory"]):
            self.decide_first_week(name, self.sites["factory"][number], min(volume / settings.weeks, 10.0))
        self.demand(name, volume, life)

    def decide_first_week(self, sku: str, factory: str, quantity: float) -> None:
        """With the ingredients that it needs in stock."""
        self.add("fixed_production", sku=sku, factory=factory, week=1, quantity=quantity)
        recipes = self.columns["recipes"]
        for owner, ingredient, amount in zip(recipes["sku"], recipes["ingredient"], recipes["amount"], strict=True):
            if owner == sku:
                stock = 1.1 * amount * quantity + 0.01
                self.add(
                    "initial_stock", item=ingredient, site=factory, quantity=stock, age_weeks=None, best_before=None
                )

    def demand(self, sku: str, volume: float, life: int | None) -> None:
        retailers, weeks = self.sites["retailer"], self.settings.weeks
        buyers = self.rng.choice(len(retailers), max(1, self.rng.binomial(len(retailers), 1 / 3)), replace=False)
        through: dict[str, Floats] = defaultdict(lambda: np.zeros(weeks))
        for buyer, share in zip(np.sort(buyers), self.rng.dirichlet(np.full(len(buyers), 10)), strict=True):
            quantity = volume * share * self.season() * self.rng.uniform(0.7, 1.3, weeks)
            self.add("demand", sku=sku, retailer=retailers[buyer], week=self.weeks, quantity=quantity)
            dc = self.nearest(retailers[buyer], "dc")
            through[dc] += quantity
            through[self.nearest(dc, "warehouse")] += quantity
        for site, flow in through.items():
            cover = self.rng.uniform(0.2, 0.6) * np.append(flow[1:], flow[-1])
            self.add("safety_stock", sku=sku, site=site, week=self.weeks, quantity=cover)
            age = int(self.rng.integers(1, max(2, (life or 0) - 1)))
            dated = self.settings.operations and life
            ages = {"age_weeks": None if dated else age, "best_before": life - age if dated and life else None}
            self.add("initial_stock", item=sku, site=site, quantity=float(flow[0]) * self.rng.uniform(0.5, 1.5), **ages)
            if self.settings.operations and site in self.sites["dc"] and weeks > 1:
                under_way = float(flow[1]) * self.extra.uniform(0.3, 1)
                self.add("receipts", item=sku, site=site, week=2, quantity=under_way, made=0)

    def supply(self) -> None:
        settings, suppliers, uniform = self.settings, self.sites["supplier"], self.rng.uniform
        for ingredient, need in self.yearly_need.items():
            price, impact = _INGREDIENTS[ingredient]
            sellers = self.rng.choice(
                suppliers, min(len(suppliers), int(self.rng.integers(2, 5))), replace=False
            ).tolist()
            market = need / settings.weeks / settings.utilisation * uniform(1.2, 1.6)
            for rank, (seller, share) in enumerate(zip(sellers, self.rng.dirichlet([10] * len(sellers)), strict=True)):
                greener = rank % 2
                # A contract covers a part of the quietest week's need, in the weeks in which any lane delivers in time.
                contract = 0.3 * need * share * self.season().min() * (ingredient == "milk" and rank == 0)
                self.add(
                    "supply",
                    ingredient=ingredient,
                    supplier=seller,
                    week=self.weeks,
                    available=market * share * uniform(0.9, 1.1, settings.weeks),
                    price=price * (1 + 0.18 * greener) * uniform(0.95, 1.05) * uniform(0.97, 1.03, settings.weeks),
                    impact=impact * (1 - 0.25 * greener),
                    **self.when_on(minimum=contract * (np.array(self.weeks) <= settings.weeks - 2)),
                )

    def storage(self, weekly_output: float, demand: float) -> None:
        uniform = self.rng.uniform
        for kind, sites in self.sites.items():
            for site in sites:
                capacity, cost, impact = None, 0.0, 0.0
                if kind == "factory":
                    capacity, cost, impact = (
                        weekly_output / len(sites) * uniform(0.5, 1.5),
                        uniform(8, 14),
                        uniform(2, 11),
                    )
                elif kind in ("warehouse", "dc"):
                    capacity = demand * self.settings.storage / 2 / len(sites) * uniform(0.6, 1.4)
                    cost = (5 if kind == "warehouse" else 7) * uniform(0.8, 1.2)
                self.add("sites", site=site, kind=kind, capacity=capacity, storage_cost=cost, impact=impact)
