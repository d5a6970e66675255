"""Fixed production, as it bears on the rows of `rates`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ewo_cli.planning.instance.schema import Rate
from ewo_cli.planning.instance.tables import ChainTables

_ROUNDING = 1e-9
# Splits of a total that are tried before it is taken as one that whole lots cannot make.
_MOST_SPLITS = 100_000


@dataclass(frozen=True)
class Decided:
    """In that week, these rows of `rates` together make exactly this much. No row is in two of one week."""

    rates: tuple[int, ...]
    week: int
    quantity: float
    # Whether minimum lots and multiples still hold: only between several lines, and if they can give the quantity.
    whole_lots: bool


@dataclass(frozen=True)
class FirmOrder:
    """In that week, these rows of `rates` together make at least this much.

    They keep their lot sizes, unless one of them makes exactly this much and the others make nothing.
    """

    rates: tuple[int, ...]
    week: int
    quantity: float


def _rates_by_line(chain: ChainTables) -> dict[tuple[str, str], dict[str, int]]:
    rates: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for at, (rate, line) in enumerate(zip(chain.rates, chain.rate_lines, strict=True)):
        rates[rate.sku, rate.factory][line] = at
    return rates


def firm_orders_of(chain: ChainTables) -> list[FirmOrder]:
    rows = [row for row in chain.fixed_production if row.at_least and row.quantity and 1 <= row.week <= chain.weeks]
    rates = _rates_by_line(chain) if rows else {}
    return [
        FirmOrder(
            tuple(at for line, at in rates[row.sku, row.factory].items() if row.line in (None, line)),
            row.week,
            row.quantity,
        )
        for row in rows
    ]


def decided_of(chain: ChainTables) -> list[Decided]:
    """A row without a line is the factory's total, so it decides what the lines without a row of their own make."""
    rates = _rates_by_line(chain)
    fixed: dict[tuple[str, str, int], dict[str | None, float]] = defaultdict(dict)
    columns = map(chain.fixed_production.column, ("sku", "factory", "week", "line", "quantity", "at_least"))
    for sku, factory, week, line, quantity, at_least in zip(*columns, strict=True):
        if 1 <= week <= chain.weeks and not at_least:
            fixed[sku, factory, week][line] = quantity
    decided = []
    for (sku, factory, week), quantities in fixed.items():
        lines, total = rates[sku, factory], quantities.pop(None, None)
        decided += [Decided((at,), week, quantities[line], False) for line, at in lines.items() if line in quantities]
        others = tuple(at for line, at in lines.items() if line not in quantities)
        if total is None or not others:
            continue
        rest = total - sum(quantities.values())
        if rest <= _ROUNDING * total:
            decided += [Decided((at,), week, 0.0, False) for at in others]
        else:
            whole = len(others) > 1 and _is_sum_of_lots(rest, [chain.rates[at] for at in others])
            decided.append(Decided(others, week, rest, whole))
    return decided


def _is_sum_of_lots(total: float, rates: Sequence[Rate]) -> bool:
    slack = _ROUNDING * total
    smallest_free = min((rate.min_lot for rate in rates if not rate.lot_multiple), default=math.inf)
    if total >= smallest_free:
        return True
    rests = {total}
    for rate in rates:
        if not (step := rate.lot_multiple):
            continue
        first = max(1, math.ceil(rate.min_lot / step - _ROUNDING))
        if any(round(rest / step) >= first and abs(math.remainder(rest, step)) <= slack for rest in rests):
            return True
        counts = range(first, min(math.floor(total / step), first + _MOST_SPLITS // len(rests)) + 1)
        rests |= {rest - count * step for rest in rests for count in counts if count * step < rest}
    return False
