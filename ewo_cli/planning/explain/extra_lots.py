"""Would one more lot serve a missed sale and pay for itself, and if so, what stands in its way?"""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import figure, told_apart
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import Flags, Floats, Ints
from ewo_cli.planning.explain.lots import MOST_OF_IT, Lot, Lots
from ewo_cli.planning.explain.making import NOT_WORTH_IT, ROOM_LEFT, Cause
from ewo_cli.planning.explain.routes import Ways

_LEAST_GAIN, _TINY = 1e-6, 1e-12


class _Sales:
    """What each extra lot would do for an SKU's missed orders. `sold` is [order, line, week made - 1]."""

    def __init__(self, sold: Floats, margin: Floats, lots: Lots, most: Floats | None = None) -> None:
        self.total, gain = sold.sum(axis=0), np.einsum("ofw,ofw->fw", sold, margin)
        if most is not None:
            share = np.minimum(1, most / np.maximum(self.total, _TINY))
            sold, self.total, gain = sold * share, self.total * share, gain * share
        self.sold, self._is_pooled = sold, lots.is_pooled
        # By lot: the share of its margin that its overhead takes.
        self.burden = lots.overhead.of(self.total) / np.maximum(gain, _TINY)
        self.pays = (sold > 0) & (self.burden < 1 - _LEAST_GAIN)

    def covers(self, missed: Floats, among: Flags) -> Flags:
        pays = self.pays & among
        served = np.einsum("ofw,ofw->o", self.sold, pays & ~self._is_pooled)
        if self._is_pooled.any():
            served += self.sold.max(axis=(1, 2), where=pays & self._is_pooled, initial=0)
        return served >= MOST_OF_IT * missed


def _best(among: Flags, rank: Floats) -> list[Lot | None]:
    """For each order, the lot that ranks highest."""
    if not among.any():
        return [None] * len(among)
    flat = np.where(among, rank, -np.inf).reshape(len(among), -1).argmax(axis=1)
    found = among.reshape(len(among), -1)[np.arange(len(among)), flat].tolist()
    return [divmod(at, among.shape[2]) if is_any else None for at, is_any in zip(flat.tolist(), found, strict=True)]


class ExtraLots:
    """One SKU's missed orders, each set against an extra lot on every line in every week."""

    def __init__(self, report: Report, rows: Ints, life: float, lots: Lots, ways: Ways) -> None:
        self._facts, self._lots, self._ways = report.facts, lots, ways
        orders, weeks, missed = report.facts.orders, np.arange(1, report.facts.weeks + 1), report.missed[rows]
        self._missed, self._value = missed, orders.missed_sale_cost[rows]
        unit_cost = lots.unit_cost + ways.cost
        margin = np.maximum(self._value[:, None, None] - unit_cost, 0)
        wanted = (margin > 0) * missed[:, None, None]
        storable = np.fmin(wanted, ways.fits)
        fresh = np.isfinite(unit_cost) & (weeks + life > ways.arrives + orders.freshness[rows, None, None])
        unlimited, limited = _Sales(wanted * fresh, margin, lots), _Sales(storable * fresh, margin, lots, lots.fits)
        self._has_room = limited.covers(missed, fresh)
        # A lot's overhead is shared by margin or, where there is none, by all the units that it could serve.
        self._unit_cost = unit_cost
        by_margin = margin * np.where(limited.total > 0, limited.burden, unlimited.burden)
        served = np.einsum("o,ofw->fw", missed, fresh)
        self._cost = unit_cost + np.where(margin > 0, by_margin, lots.overhead.of(served) / np.maximum(served, _TINY))
        self._cheapest = _best(np.where(self._has_room[:, None, None], limited.pays, fresh), -self._cost)
        blocked = (unlimited.pays | limited.pays) & (limited.sold < unlimited.sold) & ~self._has_room[:, None, None]
        by_stores = (storable < wanted) & (storable < lots.fits)
        # The latest week is the natural one to make it in, best at a factory that makes this SKU at all.
        natural = weeks + lots.is_made / 2 + lots.is_made.any(axis=1, keepdims=True) * len(weeks)
        natural = natural - 2 * len(weeks) * (ways.arrives > orders.week[rows, None, None])
        self._full_factory = _best(blocked & ~by_stores & (lots.fits < unlimited.total), natural)
        self._full_store = _best(blocked & by_stores, natural)
        # All that is missed may not pay where a part does. What is planned in whole units has no smaller part.
        is_whole = np.allclose(missed, missed.round(), rtol=0.0)
        self._part_cost = np.full(margin.shape, np.inf)
        for size in lots.smaller_sizes(limited.total):
            part = _Sales(limited.sold, margin, lots, np.floor(size + _LEAST_GAIN) if is_whole else size)
            np.minimum(self._part_cost, unit_cost + margin * part.burden, out=self._part_cost, where=part.pays)
        self._smaller = _best(np.isfinite(self._part_cost), -self._part_cost)
        self._too_old = np.zeros(len(rows), dtype=bool)
        if any(self._full_factory) and life < np.inf:
            self._too_old = _Sales(storable, margin, lots, lots.fits).covers(missed, ~fresh)

    def cause(self, order: int) -> Cause | None:
        """None if nothing that is made can serve it."""
        if self._full_factory[order] or self._full_store[order]:
            return self._limit(order)
        if not self._has_room[order] and (lot := self._smaller[order]):
            cost, _ = told_apart(self._part_cost.item(order, *lot), self._value[order])
            offer = f"made {self._place(lot, on_line=True)}, a part of it would cost about {cost} a unit"
            return ROOM_LEFT, f"{offer}; a longer search may serve it"
        if (lot := self._cheapest[order]) is None:
            return None
        cost, saving = told_apart(self._cost.item(order, *lot), self._value[order])
        offer = f"made {self._place(lot, on_line=True)}, it would cost about {cost} a unit"
        if self._has_room[order]:
            return ROOM_LEFT, f"{offer}; a longer search may serve it"
        text = f"{offer} and save {saving}"
        if cost == saving:
            text = f"made {self._place(lot, on_line=True)}, it would cost just what it saves"
        if (own := self._unit_cost.item(order, *lot)) < self._value[order]:
            inputs = ", or for a new lot or order of what goes into it" if self._lots.overhead.inputs else ""
            text += f": {figure(own)} to make and deliver, and the rest for a set-up, a whole lot or overtime{inputs}"
        if self._lots.fits[lot] < MOST_OF_IT * self._missed[order]:
            text += f"; besides, {self._shortages(order, lot)}"
        return NOT_WORTH_IT, text

    def _limit(self, order: int) -> Cause:
        cause, reasons = "", []
        if lot := self._full_factory[order]:
            cause = self._lots.short_limits(lot, self._missed[order])[0].cause
            reasons.append(self._shortages(order, lot, f" {self._place(lot)}"))
        # Where earlier weeks have hours to spare, what keeps those from helping is the cause.
        if lot := self._full_store[order]:
            cause, (store, week) = "storage", divmod(int(self._ways.tightest[order, *lot]), self._facts.weeks)
            reasons.append(
                f"{self._facts.sites[store]} has too little room left in week {self._facts.week_name(week + 1)}"
            )
        elif self._too_old[order]:
            cause = "shelf life"
            reasons.append("goods made earlier would be too old")
        return cause, ", and ".join(reasons)

    def _shortages(self, order: int, lot: Lot, place: str = "") -> str:
        """Only the tightest limit's reason is given."""
        limits = self._lots.short_limits(lot, self._missed[order])
        if (reason := limits[0].reason(lot)) and len(limits) > 1:
            return f"{limits[0].text}{place}{reason}, and {' and '.join(limit.text for limit in limits[1:])}"
        return f"{' and '.join(limit.text for limit in limits)}{place}{reason}"

    def _place(self, lot: Lot, on_line: bool = False) -> str:
        place = self._lots.places[lot[0]] if on_line else self._facts.sites[self._lots.factories[lot[0]]]
        return f"at {place} in week {self._facts.week_name(lot[1] + 1)}"
