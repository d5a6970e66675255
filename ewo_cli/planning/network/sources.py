"""Where goods enter a network: the set-ups that could make something or are decided already, and the lots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import figures, indexes, keeping, numbered, ranges_of
from ewo_cli.planning.instance.decided import decided_of, firm_orders_of
from ewo_cli.planning.instance.recipes import shared_uses_of
from ewo_cli.planning.network.arrays import NEVER, Draws, FamilySetups, Floats, Ints, LimitKind, Sources
from ewo_cli.planning.network.draws import Goods, Reach, levels_of
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns

_ROUNDING = 1e-9


def compile_sources(names: Names, limits: LimitRows) -> tuple[Sources, FamilySetups, Draws]:
    """Also gives a draw for each limit of a component, without its `most`. `uses` is as wide as the limits so far."""
    setups = _Setups(names, limits)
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
    return Sources(**columns, last=last, uses=uses), family_setups, setups.components


def _groups(table: Table[Any], column: str) -> tuple[Ints, list[str]]:
    """The column as indexes into its own names, with -1 for an empty cell."""
    found = [name for name in dict.fromkeys(table.column(column)) if name]
    return indexes(table.column(column), numbered(found)), found


class _Setups:
    """Each array has a value for each set-up, or at first for each row of `rates` and each week."""

    def __init__(self, names: Names, limits: LimitRows) -> None:
        self.names, self.limits, chain = names, limits, names.chain
        rates = chain.rates
        self.rate, self.week = np.divmod(np.arange(len(rates) * names.weeks), names.weeks)
        self.sku = indexes(rates.column("sku"), names.sku)[self.rate]
        self.factory = indexes(rates.column("factory"), names.site)[self.rate]
        self.family = indexes(chain.skus.column("family"), numbered(chain.families.column("family")))[self.sku]
        self.line = indexes(chain.rate_lines, names.line)[self.rate]
        self.packing = limits.rows(LimitKind.PACKING, self.factory, self.line, self.week, list(names.line))
        self.least, self.multiple = self._of_rate("min_lot"), self._of_rate("lot_multiple")
        # Of a set-up, a shared limit and an amount, each unit that the set-up makes loads the limit with the amount.
        self._loads: list[tuple[Ints, Ints, Floats]] = []
        self._take_hours()
        self.most = self._most_in_the_hours() * (names.life[self.sku] != 0)
        self.forced = np.zeros(len(self.sku), dtype=bool)
        self._fix_production()
        self._limit_to_ingredients()
        self.components = self._take_components()
        self._limit_to_components()
        self._give_co_products()
        room = self.most.copy()
        self._round_to_multiples()
        self._add_firm_orders(room)
        self._keep(np.flatnonzero((self.most > 0) & (self.most >= self.least * (1 - _ROUNDING))))

    def _keep(self, at: Ints) -> None:
        """From now on the set-ups are these, of which one may stand twice."""
        loads = self.uses()[at].tocoo()
        self._loads = [(loads.row.astype(np.int64), loads.col.astype(np.int64), loads.data)]
        for name, column in list(vars(self).items()):
            if isinstance(column, np.ndarray):
                setattr(self, name, column[at])

    def uses(self) -> csr_array:
        setups, rows, amounts = map(np.concatenate, zip(*self._loads, strict=True))
        return csr_array((amounts, (setups, rows)), (len(self.sku), len(self.limits)))

    def _load(self, setups: Ints, rows: Ints | int, amounts: Floats | float) -> None:
        self._loads.append((setups, np.broadcast_to(rows, len(setups)), np.broadcast_to(amounts, len(setups))))

    def _weeks_of(self, rates: Ints) -> tuple[Ints, Ints]:
        """Each set-up of these rows of `rates`, after the index of its row."""
        return ranges_of(rates * self.names.weeks, (rates + 1) * self.names.weeks)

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

    def _take_hours(self) -> None:
        """Of the packing line, the mixing family and the shared resources."""
        self._load(np.arange(len(self.sku)), self.packing, 1 / self._of_rate("pack_rate"))
        family, families = _groups(self.names.chain.skus, "mixing_family")
        at = np.flatnonzero(family[self.sku] >= 0)
        rows = self.limits.rows(LimitKind.MIXING, self.factory[at], family[self.sku[at]], self.week[at], families)
        self._load(at, rows, 1 / self._of_rate("mix_rate")[at])
        uses = shared_uses_of(self.names.chain)
        resources = numbered(list(dict.fromkeys(name for _, name, _ in uses)))
        rate, resource, hours = as_columns([(rate, resources[name], hours) for rate, name, hours in uses], "qqd")
        use, at = self._weeks_of(rate)
        rows = self.limits.rows(LimitKind.SHARED, self.factory[at], resource[use], self.week[at], list(resources))
        self._load(at, rows, hours[use])

    def _fix_production(self) -> None:
        """What one line must make is forced. A total of several lines is a shared limit."""
        skus = list(self.names.sku)
        for decided in decided_of(self.names.chain):
            at, quantity = np.array(decided.rates) * self.names.weeks + decided.week - 1, decided.quantity
            if len(at) == 1:
                self.forced[at], self.least[at], self.most[at], self.multiple[at] = True, quantity, quantity, 0.0
                continue
            key = LimitKind.FIXED_TOTAL, int(self.factory[at[0]]), skus[self.sku[at[0]]], decided.week - 1
            self._load(at, self.limits.new_row(key, quantity, quantity), 1.0)
            self.most[at] = np.minimum(self.most[at], quantity)
            if not decided.whole_lots:
                self.least[at] = self.multiple[at] = 0.0

    def _round_to_multiples(self) -> None:
        at = self.multiple > 0
        multiple = self.multiple[at]
        self.least[at] = np.maximum(1, np.ceil(self.least[at] / multiple - _ROUNDING)) * multiple
        self.most[at] = np.floor(self.most[at] / multiple + _ROUNDING) * multiple

    def _add_firm_orders(self, room: Floats) -> None:
        """Where a line's lots cannot make an order exactly, a twin of its set-up does, and shuts the others out."""
        names, orders = self.names, []
        for order in firm_orders_of(names.chain):
            at, quantity = np.array(order.rates) * names.weeks + order.week - 1, order.quantity
            key = LimitKind.FIXED_TOTAL, int(self.factory[at[0]]), names.chain.rates[order.rates[0]].sku, order.week - 1
            self._load(at, self.limits.new_row(key, math.inf, quantity), 1.0)
            lots = quantity / np.where(self.multiple[at] > 0, self.multiple[at], quantity)
            is_lot = (self.least[at] <= quantity * (1 + _ROUNDING)) & (np.abs(lots - lots.round()) <= _ROUNDING * lots)
            orders.append(
                (key, quantity, at, at[~is_lot & ~self.forced[at] & (room[at] >= quantity * (1 - _ROUNDING))])
            )
        if not any(len(twinned) for *_, twinned in orders):
            return
        first, original = len(self.sku), np.concatenate([np.arange(len(self.sku)), *(each for *_, each in orders)])
        self._keep(original)
        for key, quantity, at, twinned in orders:
            if len(twinned):
                twins, first = first + np.arange(len(twinned)), first + len(twinned)
                self.least[twins], self.most[twins], self.multiple[twins] = quantity, quantity, 0.0
                rivals = np.setdiff1d(np.flatnonzero(np.isin(original, at)), twins)
                row = self.limits.new_row(key, quantity, -math.inf)
                self._load(twins, row, 1.0)
                self._load(rivals, row, quantity / max(quantity, room[original[rivals]].sum()))

    def _most_in_the_hours(self) -> Floats:
        setups, rows, hours = map(np.concatenate, zip(*self._loads, strict=True))
        lost = (self._of_line("setup_hours") + self._of_family("setup_hours"))[setups] * (rows == self.packing[setups])
        most = np.full(len(self.sku), math.inf)
        np.minimum.at(most, setups, (self.limits.with_overtime(rows) - lost) / hours)
        return most

    def _limit_to_ingredients(self) -> None:
        """Until a purchase can arrive, a factory has only its lots of an ingredient, less what is decided already."""
        names, needs = self.names, keeping(self.names.needs, self.names.needs.item >= len(self.names.sku))
        at, ingredient = needs.rate * names.weeks + needs.week - 1, needs.item - len(names.sku)
        factory = np.full(len(names.site), -1)
        factory[names.factories] = np.arange(len(names.factories))
        lots, used = np.zeros((2, len(names.ingredient), len(names.factories), names.weeks))
        for (item, site, week, _), quantity in names.ingredient_lots().items():
            lots[item, factory[site], week] += quantity
        for item, site, week in names.first_arrivals():
            lots[item, factory[site], week] = math.inf
        cells = ingredient, factory[self.factory[at]], self.week[at]
        np.add.at(used, cells, needs.amount * (self.least * self.forced)[at])
        left = lots.cumsum(axis=2) - (used := used.cumsum(axis=2))
        left[left <= _ROUNDING * used] = 0.0
        spare = np.minimum.accumulate(left[..., ::-1], axis=2)[..., ::-1]
        np.minimum.at(self.most, at, np.where(self.forced[at], math.inf, spare[cells] / needs.amount))
        is_possible = self.most[at] > 0
        at, ingredient, amount = at[is_possible], ingredient[is_possible], needs.amount[is_possible]
        rows = self.limits.rows(LimitKind.BALANCE, self.factory[at], ingredient, self.week[at], list(names.ingredient))
        self._load(at, rows, amount)

    def _take_components(self) -> Draws:
        """All that a factory uses of a component in a week, within one range of ages, is one draw."""
        names, needs = self.names, keeping(self.names.needs, self.names.needs.item < len(self.names.sku))
        at, skus = needs.rate * names.weeks + needs.week - 1, list(names.sku)
        oldest = np.where(names.ages & (needs.max_age < names.life[needs.item] - 1), needs.max_age, NEVER)
        keys = np.column_stack([needs.item, self.factory[at], self.week[at], needs.min_age, oldest])
        keys, draw = np.unique(keys, axis=0, return_inverse=True)
        rows = [self.limits.new_row((LimitKind.COMPONENT, site, skus[sku], week), 0, 0) for sku, site, week, *_ in keys]
        draws = Draws(*keys.T, np.array(rows, dtype=np.int64), *np.zeros((2, len(keys))))  # type: ignore[call-arg]
        self._load(at, draws.row[draw], needs.amount)
        return draws

    def _limit_to_components(self) -> None:
        """A set-up makes no more than the components that could reach it allow. The deepest are settled first."""
        if not len(draws := self.components):
            return
        names, reach, uses = self.names, Reach(self.names), self.uses().tocsc()
        lots = as_columns([(*place, quantity) for place, quantity in names.sku_lots().items()], "qqqqd")
        components = np.unique(draws.sku)
        for sku in components[np.argsort(-levels_of(names)[components], kind="stable")].tolist():
            own, made, held = keeping(draws, draws.sku == sku), self.sku == sku, lots[0] == sku
            making = self.factory[made], self.week[made], self.week[made], np.maximum(self.most[made], 0.0)
            goods = Goods(*(np.r_[first, second[held]] for first, second in zip(making, lots[1:], strict=True)))
            users = uses[:, own.row].tocoo()
            allowed = reach.most(sku, goods, own)[users.col] / users.data
            np.minimum.at(self.most, users.row, np.where(self.forced[users.row], math.inf, allowed))

    def _give_co_products(self) -> None:
        """Each is a lot whose size follows from what is made."""
        names, table = self.names, self.names.chain.co_products
        for row in table:
            at = np.flatnonzero((self.sku == names.sku[row.sku]) & (self.most > 0) & (row.amount > 0))
            keys = ((LimitKind.UNDER_WAY, int(self.factory[each]), row.ingredient, int(self.week[each])) for each in at)
            self._load(at, np.array([self.limits.row(key, 0.0, 0.0) for key in keys], dtype=np.int64), -row.amount)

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
