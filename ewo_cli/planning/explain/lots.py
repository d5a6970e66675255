"""Extra lots of one SKU, with their limits and their costs. Arrays are [line, week - 1]."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints

Lot = tuple[int, int]  # an index into those arrays

# Where the room that is left serves less than this share of what is missed, a limit is the cause.
MOST_OF_IT = 0.5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class HoursLeft:
    """Of a packing line, a mixing family or a shared resource."""

    key: Floats  # the same for the same hours in the same week; NaN where there are none
    per_unit: Floats
    setup_hours: Floats
    left: Floats  # with overtime
    left_without_overtime: Floats
    overtime_cost: Floats

    @property
    def fits(self) -> Floats:
        return units_in(self.left - self.setup_hours, self.per_unit)

    @property
    def fits_without_overtime(self) -> Floats:
        return units_in(self.left_without_overtime - self.setup_hours, self.per_unit)

    def cost_of(self, quantity: Floats) -> Floats:
        hours = np.minimum(self.setup_hours + quantity * self.per_unit, self.left)
        return np.maximum(hours - self.left_without_overtime, 0) * self.overtime_cost


@dataclass(frozen=True)
class Input:
    """An ingredient or component that comes in lots of its own, once what is to spare is used up."""

    name: str
    amount: Floats
    spare: Floats
    overhead: Overhead


@dataclass(frozen=True)
class Overhead:
    """What a lot, or an order, costs beyond the price of its units."""

    fixed: Floats
    least: Floats
    multiple: Floats  # the step above `least`; NaN for any quantity
    leftover_cost: Floats  # of a unit that only serves to reach a minimum or a whole lot
    hours: list[HoursLeft] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)
    premium: Floats | float = 0.0  # Each unit costs so much more than one that is to spare.

    def of(self, quantity: Floats) -> Floats:
        made = self.rounded_up(quantity)
        overtime = sum(stage.cost_of(made) for stage in self.hours)
        beyond = made * self.premium + (made - quantity) * self.leftover_cost
        return self.fixed + overtime + beyond + self._of_inputs(made)

    def _of_inputs(self, made: Floats) -> Floats | float:
        cost: Floats | float = 0.0
        for each in self.inputs:
            rest = each.amount * made - each.spare
            if (is_short := rest > _ROUNDING * each.spare).any():
                cost = cost + is_short * each.overhead.of(np.maximum(rest, 0))
        return cost

    def rounded_up(self, quantity: Floats) -> Floats:
        above = np.maximum(quantity - self.least, 0)
        return self.least + np.fmax(above, np.ceil(above / self.multiple - _ROUNDING) * self.multiple)

    def rounded_down(self, quantity: Floats) -> Floats:
        above = quantity - self.least
        whole = self.least + np.fmin(above, np.floor(above / self.multiple + _ROUNDING) * self.multiple)
        return np.where(above >= -_ROUNDING * self.least, whole, 0.0)

    def fits_beside(self, part: Input) -> Floats:
        """How many fit in the hours that this input's lot shares with the lot itself or with other inputs' lots."""
        none = np.zeros(self.fixed.shape)
        users = [(stage, none + 1, none) for stage in self.hours]
        for each in self.inputs:
            amount, spare = each.amount * np.isfinite(each.spare), np.nan_to_num(each.spare, posinf=0.0)
            users += [(stage, amount, spare) for stage in each.overhead.hours]
        fits = np.full(self.fixed.shape, np.inf)
        for own in part.overhead.hours:
            left, per_unit, count = own.left, none, none
            for stage, amount, spare in users:
                if (same := (stage.key == own.key) & (amount * stage.per_unit > 0)).any():
                    left = left - same * (stage.setup_hours - spare * stage.per_unit)
                    per_unit, count = per_unit + same * amount * stage.per_unit, count + same
            is_shared = (count > 1) & (part.amount > 0) & np.isfinite(part.spare)
            fits = np.minimum(
                fits, np.maximum(units_in(left, np.where(is_shared, per_unit, 0.0)), units_in(part.spare, part.amount))
            )
        return fits

    def of_lines(self, at: Ints) -> Overhead:
        """Of an order, whose arrays are by holder: those of these holders."""
        terms = self.fixed[at], self.least[at], self.multiple[at], self.leftover_cost[at]
        return Overhead(*terms, premium=np.asarray(self.premium)[at])

    def taken(self, at: tuple[Ints, Ints], quantity: Floats) -> Self:
        """That of these lots alone. Their inputs count as for `quantity`, which keeps a deep recipe quick."""
        fixed = self.fixed + self._of_inputs(self.rounded_up(quantity))

        def own(values: Floats) -> Floats:
            return np.broadcast_to(values, fixed.shape)[at]

        hours = [HoursLeft(*map(own, vars(stage).values())) for stage in self.hours]
        sizes = {name: own(getattr(self, name)) for name in ("least", "multiple", "leftover_cost")}
        return replace(self, fixed=fixed[at], hours=hours, inputs=[], **sizes)


@dataclass(frozen=True)
class Limit:
    cause: str
    text: str  # without the factory and week
    fits: Floats
    # Words to follow the factory and week, on what lies behind it for one lot.
    reason: Callable[[Lot], str] = lambda lot: ""
    is_pooled: Flags | bool = False  # for the lots whose `fits` is one and the same stock


@dataclass(frozen=True)
class Lots:
    factories: Ints  # for each line
    places: list[str]
    is_made: Flags  # so that more needs no set-up
    unit_cost: Floats
    overhead: Overhead
    fits: Floats
    limits: list[Limit]

    @property
    def is_pooled(self) -> Flags:
        """The lots that one stock limits, so that together they give no more than the largest."""
        pooled = (limit.is_pooled & np.isfinite(limit.fits) for limit in self.limits if limit.is_pooled is not False)
        return reduce(np.logical_or, pooled, np.zeros(self.fits.shape, dtype=bool))

    def short_limits(self, lot: Lot, quantity: float) -> list[Limit]:
        """Those that leave too little for a lot of that size, the tightest first. Any one of them would prevent it."""
        limits = sorted(self.limits, key=lambda limit: limit.fits[lot])
        tightest = limits[0].fits[lot]
        needed = max(min(quantity, 2 * tightest + _ROUNDING * quantity), self.overhead.least[lot])
        return [limit for limit in limits if limit.fits[lot] < needed or limit.fits[lot] == tightest]

    def smaller_sizes(self, wanted: Floats) -> list[Floats]:
        """Sizes up to `wanted` above which a lot gets dearer: by overtime, an input's next lot, or its own."""
        steps = [stage.fits_without_overtime for stage in self.overhead.hours]
        steps += [units_in(each.spare, each.amount) for each in self.overhead.inputs if each.spare.any()]
        wanted = np.minimum(wanted, self.fits)
        sizes = [wanted, *(np.minimum(wanted, step) for step in steps)]
        return [np.where(np.isnan(self.overhead.multiple), size, self.overhead.rounded_down(size)) for size in sizes]


def units_in(room: Floats, per_unit: Floats) -> Floats:
    """How many fit: any number, where a unit takes none of it."""
    room, per_unit = np.broadcast_arrays(np.maximum(room, 0), per_unit)
    return np.divide(room, per_unit, out=np.full(room.shape, np.inf), where=per_unit > 0)


def least_from_then_on(weekly: Floats) -> Floats:
    return np.minimum.accumulate(weekly[..., ::-1], axis=-1)[..., ::-1]
