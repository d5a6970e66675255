"""Where items can be: which sites hold them, sell them, and can get them at all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ewo_cli.files.problems import Problems, did_you_mean, quoted
from ewo_cli.files.schema import Table
from ewo_cli.planning.instance.recipes import component_needs_of, components_held
from ewo_cli.planning.instance.schema import STORES
from ewo_cli.planning.instance.tables import ChainTables


class Places:
    """The rules of this file share what it takes to work out where components are held."""

    def __init__(self, chain: ChainTables, problems: Problems) -> None:
        self.chain, self.problems, self.kind = chain, problems, chain.site_kinds
        skus, sites = chain.skus.column("sku"), chain.sites.column("site")
        self.skus, self.items = set(skus), set(chain.item_names)
        # Each of these is a set of items with their sites.
        held = np.argwhere(components_held(chain, component_needs_of(chain))).tolist()
        self.held = {(skus[sku], sites[site]) for sku, site in held}
        self.made = set(zip(*map(chain.rates.column, ("sku", "factory")), strict=True))
        self.given = {(row.item, row.site) for table in (chain.initial_stock, chain.receipts) for row in table}

    def validate(self) -> None:
        self._stock_lies_where_it_can()
        self._outlets_can_sell()
        self._lanes_to_factories_carry_components()
        self._everything_can_be_made()

    def _rows_of_known_items(self, table: Table[Any], column: str) -> Iterator[tuple[int, str, str]]:
        """The row, its item and its site. A row with an unknown item is reported instead."""
        hints: dict[str, str] = {}
        for row, (item, site) in enumerate(zip(table.column(column), table.column("site"), strict=True)):
            if item in self.items:
                yield row, item, site
                continue
            if item not in hints:
                hints[item] = did_you_mean(item, self.items)
            text = f"{quoted(item)} is neither an SKU nor an ingredient.{hints[item]}"
            self.problems.error(table.place(row, column), text)

    def _stock_lies_where_it_can(self) -> None:
        chain, problems = self.chain, self.problems
        for table in (chain.storage_costs, chain.initial_stock, chain.receipts, chain.safety_stock):
            for row, item, site in self._rows_of_known_items(table, "sku" if table is chain.safety_stock else "item"):
                kind = self.kind[site]
                if item not in self.skus:
                    can_lie, rule = kind == "factory", "an ingredient is stored only at a factory"
                else:
                    under_way = kind == "retailer" and table is chain.receipts
                    can_lie = kind in STORES or under_way or (item, site) in self.held
                    rule = "an SKU is stored only at a warehouse or dc, or at a factory that uses it as a component"
                if not can_lie:
                    text = f"{quoted(site)} is a {kind}, but {rule}."
                    (problems.warn if table is chain.storage_costs else problems.error)(table.place(row, "site"), text)

    def _outlets_can_sell(self) -> None:
        chain, table = self.chain, self.chain.outlets
        if not len(table):
            return
        ripening = {sku.sku for sku in chain.skus if sku.min_age_weeks}
        ends, makers = defaultdict(list), defaultdict(list)
        for lane in chain.lanes:
            ends[lane.origin].append(lane.destination)
        for sku, factory in self.made:
            makers[sku].append(factory)
        arriving = self.given | {(row.ingredient, site) for row in chain.supply for site in ends[row.supplier]}
        arriving |= {(row.ingredient, site) for row in chain.co_products for site in makers[row.sku]}
        for row, item, site in self._rows_of_known_items(table, "item"):
            place, kind, is_sku = table.place(row, "site"), self.kind[site], item in self.skus
            if kind != "factory" and not (is_sku and kind in STORES):
                rule = "an SKU is a factory, warehouse or dc" if is_sku else "an ingredient is a factory"
                self.problems.error(place, f"{quoted(site)} is a {kind}, but the site of an outlet for {rule}.")
            elif kind in STORES or (item, site) in self.held:
                continue
            elif (item, site) not in (self.made if is_sku else arriving):
                self.problems.warn(place, f"this has no effect, because {quoted(site)} never has any {quoted(item)}.")
            elif item in ripening:
                text = f"this has no effect, because {quoted(item)} must leave {quoted(site)} before it is ripe."
                self.problems.warn(place, text)

    def _lanes_to_factories_carry_components(self) -> None:
        users = {factory for _, factory in self.held}
        for row, lane in enumerate(self.chain.lanes):
            carries_skus = self.kind[lane.origin] in ("factory", *STORES) and lane.origin != lane.destination
            if carries_skus and self.kind[lane.destination] == "factory" and lane.destination not in users:
                text = f"this lane carries nothing, because {quoted(lane.destination)} uses no SKU as a component."
                self.problems.warn(self.chain.lanes.place(row, "destination"), f"{text} Is it the wrong way round?")

    def _everything_can_be_made(self) -> None:
        """Legal, but usually a gap in the data."""
        chain, problems, used = self.chain, self.problems, self.chain.recipes.column("ingredient")
        had, wanted = {item for item, _ in self.given | self.made}, set(chain.demand.column("sku"))
        parts = {sku for sku, _ in self.held}
        for row, sku in enumerate(chain.skus.column("sku")):
            if sku not in had and (sku in wanted or sku in parts):
                use = "has demand, but" if sku in wanted else "is a component, but has"
                problems.warn(chain.skus.place(row, "sku"), f"{quoted(sku)} {use} no row in rates and no stock.")
        sold = {*chain.supply.column("ingredient"), *chain.co_products.column("ingredient")}
        for name in dict.fromkeys(used):
            if name not in sold and name not in had and name not in self.skus:
                hint = did_you_mean(name, sold | self.skus)
                text = f"nobody sells {quoted(name)}, so nothing can be made with it.{hint}"
                problems.warn(chain.recipes.place(used.index(name), "ingredient"), text)
        reached = {lane.destination for lane in chain.lanes if self.kind[lane.origin] != "supplier"}
        for sku, factory in sorted(self.held - self.made - self.given):
            if sku in had and factory not in reached:
                text = f"{quoted(factory)} does not make {quoted(sku)}, and no lane brings it there. Add one to lanes."
                problems.warn(chain.recipes.place(used.index(sku), "ingredient"), text, quantities=True)
