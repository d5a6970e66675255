"""Where goods enter a network: the set-ups that could make something or are decided already, and the lots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from ewo_cli.files.schema import Table
from ewo_cli.planning.check.facts import figures, indexes, numbered
from ewo_cli.planning.network.arrays import NEVER, FamilySetups, Floats, Ints, LimitKind, Sources, Supplies
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns

_ROUNDING = 1e-9


def compile_sources(names: Names, limits: LimitRows, supplies: Supplies) -> tuple[Sources, FamilySetups]:
    setups = _Setups(names, limits, supplies)
    family_setups, family_setup = setups.families()
    made, uses = setups.columns() | {"family_setup": family_setup}, setups.uses()

    held = [(names.sku[name], *place, quantity) for (name, *place), quantity in names.lots(names.sku).items()]
    lots = dict(zip(("sku", "site", "week", "made", "least"), as_columns(held, "qqqqd"), strict=True))
    lots |= {"most": lots["least"], "is_lot": True, "forced": True, "packing_row": -1, "family_setup": -1}
    both = {name: np.r_[column, np.broadcast_to(lots.get(name, 0.0), len(held))] for name, column in made.items()}
    order = np.lexsort((both["made"], both["week"], both["sku"]))
    columns = {name: column[order] for name, column in both.items()}
    life = names.life[columns["sku"]]
    last = np.where(life == NEVER, NEVER, columns["made"] + life - 1)
    uses = csr_array(vstack([uses, csr_array((len(held), len(limits)))], format="csr"))[order]
    return Sources(**columns, last=last, uses=uses), family_setups


def _groups(table: Table[Any], column: str) -> tuple[Ints, list[str]]:
    """The column as indexes into its own names, with -1 for an empty cell."""
    found = [name for name in dict.fromkeys(table.column(column)) if name]
    return indexes(table.column(column), numbered(found)), found


class _Setups:
    """Each array has a value for each set-up, or at first for each row of `rates` and each week."""

    def __init__(self, names: Names, limits: LimitRows, supplies: Supplies) -> None:
        self.names, self.limits, chain = names, limits, names.chain
        rates, recipes = chain.rates, chain.recipes
        self.rate, self.week = np.divmod(np.arange(len(rates) * names.weeks), names.weeks)
        self.sku = indexes(rates.column("sku"), names.sku)[self.rate]
        self.factory = indexes(rates.column("factory"), names.site)[self.rate]
        cells = indexes(recipes.column("sku"), names.sku), indexes(recipes.column("ingredient"), names.ingredient)
        self.recipes = csr_array((figures(recipes, "amount"), cells), (len(names.sku), len(names.ingredient)))
        self.recipes.eliminate_zeros()
        self.family = indexes(chain.skus.column("family"), numbered(chain.families.column("family")))[self.sku]
        self.packing = self._hours(LimitKind.PACKING, "packing_family")
        self.mixing = self._hours(LimitKind.MIXING, "mixing_family")

        decided = self._decided()
        self.forced = ~np.isnan(decided)
        most = np.minimum(self._most_in_the_hours(), self._most_from_stock(supplies, np.nan_to_num(decided)))
        self.most = np.where(self.forced, decided, most * (names.life[self.sku] != 0))
        self.least = np.where(self.forced, decided, self._of_rate("min_lot"))
        possible = (self.most > 0) & (self.most >= self.least * (1 - _ROUNDING))
        for name in ("rate", "week", "sku", "factory", "family", "packing", "mixing", "forced", "most", "least"):
            setattr(self, name, getattr(self, name)[possible])

    def _of_rate(self, column: str) -> Floats:
        return figures(self.names.chain.rates, column)[self.rate]

    def _of_sku(self, column: str) -> Floats:
        return figures(self.names.chain.skus, column)[self.sku]

    def _of_family(self, column: str) -> Floats:
        return np.append(figures(self.names.chain.families, column), 0.0)[self.family]

    def _hours(self, kind: LimitKind, column: str) -> Ints:
        """The row of the hours that it takes, or -1."""
        family, families = _groups(self.names.chain.skus, column)
        at, rows = family[self.sku] >= 0, np.full(len(self.sku), -1)
        rows[at] = self.limits.rows(kind, self.factory[at], family[self.sku][at], self.week[at], families)
        return rows

    def _decided(self) -> Floats:
        """NaN where nothing is."""
        rates, fixed, weeks = self.names.chain.rates, self.names.chain.fixed_production, self.names.weeks
        rate = {pair: at for at, pair in enumerate(zip(rates.column("sku"), rates.column("factory"), strict=True))}
        decided = np.full(len(self.sku), np.nan)
        for sku, factory, week, quantity in zip(
            *map(fixed.column, ("sku", "factory", "week", "quantity")), strict=True
        ):
            if 1 <= week <= weeks and (sku, factory) in rate:
                decided[rate[sku, factory] * weeks + week - 1] = quantity
        return decided

    def _most_in_the_hours(self) -> Floats:
        lost = self._of_sku("setup_hours") + self._of_family("setup_hours")
        most = (self.limits.with_overtime(self.packing) - lost) * self._of_rate("pack_rate")
        at = self.mixing >= 0
        most[at] = np.minimum(most[at], self.limits.with_overtime(self.mixing[at]) * self._of_rate("mix_rate")[at])
        return most

    def _needs(self) -> tuple[Ints, Ints, Floats]:
        """The set-up, ingredient and amount for each line of each set-up's recipe."""
        needs = self.recipes[self.sku].tocoo()
        return needs.row.astype(np.int64), needs.col.astype(np.int64), needs.data

    def _most_from_stock(self, supplies: Supplies, decided: Floats) -> Floats:
        """Until a purchase can arrive, a factory has only its lots of an ingredient, less what is decided already."""
        names, (at, ingredient, amount) = self.names, self._needs()
        factory = np.full(len(names.site), -1)
        factory[names.factories] = np.arange(len(names.factories))
        lots, used = np.zeros((2, len(names.ingredient), len(names.factories), names.weeks))
        for (name, site, week, _), quantity in names.lots(names.ingredient).items():
            lots[names.ingredient[name], factory[site], week] += quantity
        bought = supplies.supplier >= 0
        lots[supplies.ingredient[bought], factory[supplies.factory[bought]], supplies.arrives[bought]] = math.inf
        cells = ingredient, factory[self.factory[at]], self.week[at]
        np.add.at(used, cells, amount * decided[at])
        left = lots.cumsum(axis=2) - (used := used.cumsum(axis=2))
        left[left <= _ROUNDING * used] = 0.0
        spare = np.minimum.accumulate(left[..., ::-1], axis=2)[..., ::-1]
        most = np.full(len(self.sku), math.inf)
        np.minimum.at(most, at, spare[cells] / amount)
        return most

    def families(self) -> tuple[FamilySetups, Ints]:
        """The family set-ups, and each set-up's own or -1."""
        at, own = np.flatnonzero(self.family >= 0), np.full(len(self.sku), -1)
        keys = (self.family * len(self.names.site) + self.factory) * self.names.weeks + self.week
        _, first, own[at] = np.unique(keys[at], return_index=True, return_inverse=True)
        columns = self.packing, self._of_family("setup_hours"), self._of_family("setup_cost")
        names = self.names.chain.families.column("family")
        named = [names[family] for family in self.family[at[first]]]
        return FamilySetups(named, *(column[at[first]] for column in columns)), own  # type: ignore[arg-type]

    def columns(self) -> dict[str, Any]:
        return {
            "sku": self.sku,
            "site": self.factory,
            "week": self.week,
            "made": self.week,
            "is_lot": np.zeros(len(self.sku), dtype=bool),
            "forced": self.forced,
            "least": np.minimum(self.least, self.most),
            "most": self.most,
            "unit_cost": self._of_rate("cost"),
            "unit_impact": figures(self.names.chain.sites, "impact")[self.factory],
            "packing_row": self.packing,
            **{column: self._of_sku(column) for column in ("setup_hours", "setup_cost", "setup_impact")},
        }

    def uses(self) -> csr_array:
        at, ingredient, amount = self._needs()
        ingredients, mixed = list(self.names.ingredient), np.flatnonzero(self.mixing >= 0)
        balances = self.limits.rows(LimitKind.BALANCE, self.factory[at], ingredient, self.week[at], ingredients)
        cells = np.r_[np.arange(len(self.sku)), mixed, at], np.r_[self.packing, self.mixing[mixed], balances]
        amounts = np.r_[1 / self._of_rate("pack_rate"), 1 / self._of_rate("mix_rate")[mixed], amount]
        return csr_array((amounts, cells), (len(self.sku), len(self.limits)))
