"""Where goods enter a network: the set-ups that could make something or are decided already, and the lots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import figures, indexes, numbered
from ewo_cli.planning.instance.decided import decided_of
from ewo_cli.planning.network.arrays import NEVER, FamilySetups, Floats, Ints, LimitKind, Sources, Supplies
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns

_ROUNDING = 1e-9


def compile_sources(names: Names, limits: LimitRows, supplies: Supplies) -> tuple[Sources, FamilySetups]:
    setups = _Setups(names, limits, supplies)
    family_setups, family_setup = setups.families()
    made, uses = setups.columns() | {"family_setup": family_setup}, setups.uses()

    held = [(*place, quantity) for place, quantity in names.sku_lots().items()]
    lots = dict(zip(("sku", "site", "week", "made", "least"), as_columns(held, "qqqqd"), strict=True))
    lots |= {"most": lots["least"], "is_stock": True, "forced": True, "line": -1, "packing_row": -1, "family_setup": -1}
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
        self.line = indexes(chain.rate_lines, names.line)[self.rate]
        self.packing = limits.rows(LimitKind.PACKING, self.factory, self.line, self.week, list(names.line))
        self.mixing = self._mixing_rows()
        self.least, self.multiple = self._of_rate("min_lot"), self._of_rate("lot_multiple")
        self.most = self._most_in_the_hours() * (names.life[self.sku] != 0)
        self.forced, self.total = np.zeros(len(self.sku), dtype=bool), np.full(len(self.sku), -1)
        self._fix_production()
        self._limit_to_stock(supplies)
        self._round_to_multiples()
        possible = (self.most > 0) & (self.most >= self.least * (1 - _ROUNDING))
        for name, column in list(vars(self).items()):
            if isinstance(column, np.ndarray):
                setattr(self, name, column[possible])

    def _of_rate(self, column: str) -> Floats:
        return figures(self.names.chain.rates, column)[self.rate]

    def _of_sku(self, column: str) -> Floats:
        return figures(self.names.chain.skus, column)[self.sku]

    def _of_family(self, column: str) -> Floats:
        return np.append(figures(self.names.chain.families, column), 0.0)[self.family]

    def _of_line(self, column: str) -> Floats:
        """The rate's own, or else the SKU's."""
        own = figures(self.names.chain.rates, column, math.nan)[self.rate]
        return np.where(np.isnan(own), self._of_sku(column), own)

    def _mixing_rows(self) -> Ints:
        """-1 where it needs no mixing."""
        family, families = _groups(self.names.chain.skus, "mixing_family")
        at, rows = family[self.sku] >= 0, np.full(len(self.sku), -1)
        rows[at] = self.limits.rows(LimitKind.MIXING, self.factory[at], family[self.sku][at], self.week[at], families)
        return rows

    def _fix_production(self) -> None:
        """What one line must make is forced. A total of several lines is a shared limit."""
        skus = list(self.names.sku)
        for decided in decided_of(self.names.chain):
            at, quantity = np.array(decided.rates) * self.names.weeks + decided.week - 1, decided.quantity
            if len(at) == 1:
                self.forced[at], self.least[at], self.most[at], self.multiple[at] = True, quantity, quantity, 0.0
                continue
            key = LimitKind.FIXED_TOTAL, int(self.factory[at[0]]), skus[self.sku[at[0]]], decided.week - 1
            self.total[at] = self.limits.new_row(key, quantity, quantity)
            self.most[at] = np.minimum(self.most[at], quantity)
            if not decided.whole_lots:
                self.least[at] = self.multiple[at] = 0.0

    def _round_to_multiples(self) -> None:
        at = self.multiple > 0
        multiple = self.multiple[at]
        self.least[at] = np.maximum(1, np.ceil(self.least[at] / multiple - _ROUNDING)) * multiple
        self.most[at] = np.floor(self.most[at] / multiple + _ROUNDING) * multiple

    def _most_in_the_hours(self) -> Floats:
        lost = self._of_line("setup_hours") + self._of_family("setup_hours")
        most = (self.limits.with_overtime(self.packing) - lost) * self._of_rate("pack_rate")
        at = self.mixing >= 0
        most[at] = np.minimum(most[at], self.limits.with_overtime(self.mixing[at]) * self._of_rate("mix_rate")[at])
        return most

    def _needs(self) -> tuple[Ints, Ints, Floats]:
        """The set-up, ingredient and amount for each line of each set-up's recipe."""
        needs = self.recipes[self.sku].tocoo()
        return needs.row.astype(np.int64), needs.col.astype(np.int64), needs.data

    def _limit_to_stock(self, supplies: Supplies) -> None:
        """Until a purchase can arrive, a factory has only its lots of an ingredient, less what is decided already."""
        names, (at, ingredient, amount) = self.names, self._needs()
        factory = np.full(len(names.site), -1)
        factory[names.factories] = np.arange(len(names.factories))
        lots, used = np.zeros((2, len(names.ingredient), len(names.factories), names.weeks))
        for (item, site, week, _), quantity in names.ingredient_lots().items():
            lots[item, factory[site], week] += quantity
        bought = supplies.is_delivered
        lots[supplies.ingredient[bought], factory[supplies.factory[bought]], supplies.arrives[bought]] = math.inf
        cells = ingredient, factory[self.factory[at]], self.week[at]
        np.add.at(used, cells, amount * (self.least * self.forced)[at])
        left = lots.cumsum(axis=2) - (used := used.cumsum(axis=2))
        left[left <= _ROUNDING * used] = 0.0
        spare = np.minimum.accumulate(left[..., ::-1], axis=2)[..., ::-1]
        np.minimum.at(self.most, at, np.where(self.forced[at], math.inf, spare[cells] / amount))

    def families(self) -> tuple[FamilySetups, Ints]:
        """The family set-ups, and each set-up's own or -1."""
        at, own = np.flatnonzero(self.family >= 0), np.full(len(self.sku), -1)
        keys = self.family * len(self.limits) + self.packing
        _, first, own[at] = np.unique(keys[at], return_index=True, return_inverse=True)
        columns = self.packing, self._of_family("setup_hours"), self._of_family("setup_cost")
        names = self.names.chain.families.column("family")
        named = [names[family] for family in self.family[at[first]]]
        return FamilySetups(named, *(column[at[first]] for column in columns)), own  # type: ignore[arg-type]

    def columns(self) -> dict[str, Any]:
        return {
            "sku": self.sku,
            "site": self.factory,
            "line": self.line,
            "week": self.week,
            "made": self.week,
            "is_stock": np.zeros(len(self.sku), dtype=bool),
            "forced": self.forced,
            "least": np.minimum(self.least, self.most),
            "most": self.most,
            "multiple": self.multiple,
            "unit_cost": self._of_rate("cost"),
            "unit_impact": figures(self.names.chain.sites, "impact")[self.factory] + self._of_rate("impact"),
            "packing_row": self.packing,
            "setup_hours": self._of_line("setup_hours"),
            "setup_cost": self._of_line("setup_cost"),
            "setup_impact": self._of_sku("setup_impact"),
        }

    def uses(self) -> csr_array:
        at, ingredient, amount = self._needs()
        ingredients, mixed = list(self.names.ingredient), np.flatnonzero(self.mixing >= 0)
        balances = self.limits.rows(LimitKind.BALANCE, self.factory[at], ingredient, self.week[at], ingredients)
        fixed = np.flatnonzero(self.total >= 0)
        setups = np.r_[np.arange(len(self.sku)), mixed, at, fixed]
        rows = np.r_[self.packing, self.mixing[mixed], balances, self.total[fixed]]
        hours = 1 / np.r_[self._of_rate("pack_rate"), self._of_rate("mix_rate")[mixed]]
        amounts = np.r_[hours, amount, np.ones(len(fixed))]
        return csr_array((amounts, (setups, rows)), (len(self.sku), len(self.limits)))
