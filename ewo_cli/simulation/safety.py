"""`--fill-rate`: cheap safety stocks that deliver a share of all demand on time.

Stores that can stand in for one another form a pool. Its safety stock in each week is a factor times the standard
deviation of the orders that it then serves. A trial run shows how much each pool had at hand in each week, cycle stock
and leftovers included. With another factor it would have had that much more or less, and the log-normal loss function
says what it would then miss, over all luck and not just that run's. The factors are those at which one more unit of
holding cost saves the same loss everywhere. New trial runs then correct for what this leaves out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import Floats, Ints, totals
from ewo_cli.planning.instance.schema import STORES, SafetyStock
from ewo_cli.planning.rolling.orders import Order
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.solution import Plan
from ewo_cli.simulation.luck import errors_of
from ewo_cli.simulation.run import Run, Setting

_MOST_DEVIATIONS = 6.0  # beyond the whole mean, which a pool needs if its plans find the sales not worth their cost
_FACTORS = np.r_[np.linspace(0, _MOST_DEVIATIONS, 241), np.geomspace(_MOST_DEVIATIONS, 100, 101)[1:]]
_LEAST_HOLDING_SHARE = 0.1  # Of the mean. Stock that is free to hold still ties up cash.
# A penalty must outweigh storage for a plan to keep the stock, and stay under a missed sale so that none is held back.
_PENALTY_OVER_HOLDING, _USUAL_PENALTY_SHARE, _HIGHEST_PENALTY_SHARE, _PENALTY_STEP = 2.0, 0.1, 0.9, 4.0
_TRIALS_KEPT = 2  # Earlier ones had factors that are too far off.
_WORTH_CHASING = 1.1  # times the least loss, where the target is out of reach
_CLEARLY_SHORT = 1.25  # times the allowed loss. A smaller miss can be chance.
_SETTLED = 0.03  # The search ends once a trial changes less than this share of the stocks.
_LAST_WEEKS = 4  # The weeks beyond the forecast get the mean stock of so many last ones.

Samples = list[tuple[int, int, float, float]]  # Each is a pool, its week - 1, what it had at hand and what was ordered.


@dataclass
class Trial:
    """What the pools had at hand in some runs with the same factors. A sample is one pool in one week of one run."""

    factors: Floats
    runs: int = 0
    not_on_time: float = 0.0
    samples: Samples = field(default_factory=list)


class SafetySearch:
    def __init__(self, setting: Setting, plan: Plan, target: float) -> None:
        """`plan` is one of the setting's own first week. It shows which store usually serves each retailer."""
        self.setting, self.target, self.trials = setting, target, list[Trial]()
        self.book = [order for order in State(setting.layout).book if order.week >= 1]
        self._find_pools(plan)
        self.holding: Floats = np.zeros(len(self.stores))  # of a unit for a week
        self._measure()
        holding = self.holding[self.holding > 0].mean() if self.holding.any() else 1.0
        missed = [order.missed_sale_cost for order in self.book if order.missed_sale_cost] or [holding]
        least, stated = _PENALTY_OVER_HOLDING * self.holding.max(initial=0), setting.chain.safety_stock_penalty
        self.penalty = (
            stated if stated and stated >= least else _rounded(max(least, _USUAL_PENALTY_SHARE * min(missed)))
        )
        self._highest_penalty = _rounded(_HIGHEST_PENALTY_SHARE * min(missed))
        self._is_short = self.is_settled = False  # The last trial missed the target; it hardly changed the stocks.
        self.holding = np.maximum(self.holding, _LEAST_HOLDING_SHARE * holding)
        pool, week = np.nonzero(self.mean[:, : setting.weeks])
        self.factors = self._cheapest(self._losses(pool, week, self.mean[pool, week]))

    def _find_pools(self, plan: Plan) -> None:
        layout, sent = self.setting.layout, defaultdict[tuple[int, int, int], float](float)
        for sku, origin, end, *_, quantity in zip(*(c.tolist() for c in vars(plan.shipments).values()), strict=True):
            sent[sku, origin, end] += quantity
        customers, size = defaultdict(set), len(layout.kinds)
        for order in self.book:
            customers[order.sku].add(order.retailer)
        self.pool: dict[tuple[int, int], int] = {}  # by SKU and retailer
        self.home: dict[tuple[int, int], int] = {}
        self.stores: list[set[int]] = []
        for sku, retailers in customers.items():
            lanes = [(lane.store, end) for end in sorted(retailers) for lane in layout.delivery_lanes[end]]
            lanes = [(store, end) for store, end in lanes if layout.kinds[store] in STORES]
            ends = tuple(np.array(lanes, dtype=np.int32).reshape(-1, 2).T)
            group = connected_components(csr_array((np.ones(len(lanes)), ends), (size, size)), directed=False)[1]
            numbers: dict[int, int] = {}
            for store, end in lanes:
                if (pool := numbers.setdefault(group[end], len(self.stores))) == len(self.stores):
                    self.stores.append(set())
                self.stores[pool].add(store)
                self.pool[sku, end] = pool
                if sent[sku, store, end] > sent[sku, self.home.setdefault((sku, end), store), end]:
                    self.home[sku, end] = store

    def _measure(self) -> None:
        """Finds the mean and deviation of what each pool serves in each week, and each store's share of it."""
        chain, layout, facts = self.setting.chain, self.setting.layout, self.setting.facts
        known = {(order.sku, order.retailer, order.week): order.known for order in self.book}
        self.mean, own_variance = np.zeros((2, len(self.stores), chain.weeks))
        shared = np.zeros(len(self.stores))
        self._last_week = np.full(len(self.stores), chain.weeks)  # in which a pool knows of all that it must send
        self.by_store: dict[tuple[int, int, int], Floats] = defaultdict(lambda: np.zeros(chain.weeks))
        columns = map(chain.demand.column, ("sku", "retailer", "week", "quantity"))
        for name, retailer, due, quantity, of_sku, own in zip(*columns, *errors_of(chain), strict=True):
            customer = layout.item[name], layout.site[retailer]
            if customer in self.pool and (week := known.get((*customer, due))):
                pool = self.pool[customer]
                self.mean[pool, week - 1] += quantity
                own_variance[pool, week - 1] += (quantity * own) ** 2
                shared[pool], self._last_week[pool] = of_sku, min(self._last_week[pool], chain.weeks - due + week)
                self.by_store[pool, customer[0], self.home[customer]][week - 1] += quantity
        self.deviation = np.sqrt((shared[:, None] * self.mean) ** 2 + (1 + shared[:, None] ** 2) * own_variance)
        for (pool, sku, store), served in self.by_store.items():
            cost = facts.storage_costs[sku, facts.holder[store]]
            self.holding[pool] += cost * served.sum() / (self.mean[pool].sum() or 1.0)

    @property
    def stocks(self) -> Table[SafetyStock]:
        """Has a row for each week, and a general one for weeks beyond the forecast. Other items keep their rows."""
        chain, rows = self.setting.chain, list[tuple[str, str, int | None, float]]()
        for (pool, sku, store), served in sorted(self.by_store.items()):
            weekly = self.factors[pool] * self.deviation[pool] * served / np.where(served > 0, self.mean[pool], 1.0)
            if weekly.any():
                weekly, names = weekly[: self._last_week[pool]], (chain.skus[sku].sku, chain.sites[store].site)
                levels = [weekly[-_LAST_WEEKS:].mean(), *weekly]
                rows += [(*names, week or None, _rounded(level)) for week, level in enumerate(levels)]
        served_skus = {chain.skus[sku].sku for sku, _ in self.pool}
        kinds = {site.site: site.kind for site in chain.sites}
        others = [
            at
            for at, row in enumerate(chain.safety_stock)
            if row.sku not in served_skus or kinds[row.site] not in STORES
        ]
        columns = {name: [row[at] for row in rows] for at, name in enumerate(("sku", "site", "week", "quantity"))}
        return Table(SafetyStock, columns).followed_by(chain.safety_stock.keeping(others))

    def with_stocks(self) -> Setting:
        update = {"safety_stock": self.stocks, "safety_stock_penalty": self.penalty}
        return replace(self.setting, chain=self.setting.chain.model_copy(update=update))

    @property
    def may_raise_penalty(self) -> bool:
        return self._is_short and self.penalty < self._highest_penalty

    def raise_penalty(self) -> None:
        """What the trials have shown of plans under the old one no longer holds."""
        self.penalty, self.trials = min(_PENALTY_STEP * self.penalty, self._highest_penalty), []

    def observe(self, state: State, samples: Samples) -> None:
        """Adds the samples of a week in which the plan's goods have moved, and nothing is served yet."""
        by_pool: dict[int, list[Order]] = defaultdict(list)
        for order in state.to_come[state.week]:
            if 1 <= order.week <= self.setting.weeks and (order.sku, order.retailer) in self.pool:
                by_pool[self.pool[order.sku, order.retailer]].append(order)
        owed: dict[int | None, float] = defaultdict(float)
        for order in state.known:
            if order.week < state.week:
                owed[self.pool.get((order.sku, order.retailer))] += order.open
        for pool, orders in by_pool.items():
            largest = max(orders, key=lambda order: order.forecast)
            window = largest.weeks_made(largest.week, state.layout.life[largest.sku])
            stock = sum(state.stock[largest.sku][store].total(*window) for store in self.stores[pool])
            at_hand = stock - owed[pool] + sum(order.quantity - order.open for order in orders)
            samples.append((pool, state.week - 1, at_hand, sum(order.quantity for order in orders)))

    def learn(self, runs: Sequence[tuple[Run, Samples]]) -> None:
        """Chooses new factors, from whole runs with the present ones and their samples."""
        lost = sum(
            (week.by_item["demand"] - week.by_item["on_time"]).sum() for run, _ in runs for week in run.accounts.weeks
        )
        trial = Trial(self.factors, len(runs), lost, [sample for _, samples in runs for sample in samples])
        if not trial.samples:
            return
        self.trials = [*self.trials, trial][-_TRIALS_KEPT:]
        self._is_short = lost > len(runs) * self._allowed_loss * _CLEARLY_SHORT
        losses, replayed, count = np.zeros((len(self.stores), len(_FACTORS))), 0.0, sum(t.runs for t in self.trials)
        for each in self.trials:
            pool, week, at_hand, ordered = _columns(each)
            losses += self._losses(pool, week, at_hand - each.factors[pool] * self.deviation[pool, week]) / count
            replayed += float((ordered - at_hand.clip(0)).clip(0).sum())
        # The runs lose more where no store can help, and less where goods come by ways that the pools do not know.
        really = sum(each.not_on_time for each in self.trials)
        scale = really / replayed if really < replayed else 1.0
        self.factors = self._cheapest(scale * losses, max(0.0, really - replayed) / count)
        size, change = self.deviation[:, : self.setting.weeks].sum(axis=1), np.abs(self.factors - trial.factors)
        self.is_settled = len(self.trials) > 1 and change @ size <= _SETTLED * trial.factors @ size

    @property
    def _allowed_loss(self) -> float:
        return (1 - self.target) * sum(order.forecast for order in self.book if order.week <= self.setting.weeks)

    def _losses(self, pool: Ints, week: Ints, without_safety: Floats) -> Floats:
        """Gives [pool, factor]: the demand that these samples can be expected to leave unserved."""
        mean, deviation = self.mean[pool, week].clip(1e-300), self.deviation[pool, week]
        spread, losses = np.sqrt(np.log1p((deviation / mean) ** 2)).clip(1e-9), []
        for factor in _FACTORS:
            level = np.maximum(without_safety + factor * deviation, 1e-12 * mean)
            above = np.log(mean / level) / spread + spread / 2
            losses.append(totals(pool, mean * ndtr(above) - level * ndtr(above - spread), len(self.stores)))
        return np.stack(losses, axis=1)

    def _cheapest(self, losses: Floats, beyond_help: float = 0.0) -> Floats:
        mean, deviation = (each[:, : self.setting.weeks].sum(axis=1)[:, None] for each in (self.mean, self.deviation))
        is_useful = (_FACTORS - _MOST_DEVIATIONS) * deviation <= mean
        losses = np.minimum.accumulate(np.where(is_useful, losses, np.inf), axis=1)
        costs = self.holding[:, None] * deviation * _FACTORS
        return _FACTORS[cheapest_levels(losses, costs, self._allowed_loss, beyond_help)]


def cheapest_levels(losses: Floats, costs: Floats, allowed: float, beyond_help: float = 0.0) -> Ints:
    """Takes steps up each pool's levels, the greatest saving for its cost first, until the loss is allowed.

    Both arrays are by pool and level. Where a pool's first steps save little, they count with those that they lead to.
    """
    saved, spent = -np.diff(losses, axis=1), np.diff(costs, axis=1)
    spent = np.where(spent > 0, spent, 1.0)
    merit = [
        isotonic_regression(own / cost, weights=cost, increasing=False).x
        for own, cost in zip(saved, spent, strict=True)
    ]
    order = np.argsort(-np.array(merit), axis=None, kind="stable")
    left = losses[:, 0].sum() + beyond_help - np.append(0.0, saved.ravel()[order].cumsum())
    goal = allowed if left[-1] < allowed else _WORTH_CHASING * left[-1]
    taken = order[: int(np.argmax(left <= goal))]
    return np.bincount(taken // saved.shape[1], minlength=len(losses))


def _columns(trial: Trial) -> tuple[Ints, Ints, Floats, Floats]:
    pool, week, at_hand, ordered = np.array(trial.samples).T
    return pool.astype(np.int64), week.astype(np.int64), at_hand, ordered


def _rounded(level: float) -> float:
    return float(round(level)) if level >= 100 else float(f"{level:.3g}")
