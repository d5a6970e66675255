"""A few periods for lot sizing, with their edges where they force the most changeovers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.shop_bounds.earliest import Earliest

# An edge moves on by up to so many hours to where the plant closes, since then no batch is under way across it.
HOURS_TO_CLOSING = 4.0
_JUST_AFTER = 0.01
MOST_CANDIDATES = 200


def lot_edges(earliest: Earliest, setups: Mapping[int, float], count: int) -> list[float]:
    """An order is in time until the edge after its due time, and free from the edge before its release.

    Each further edge is the one that takes away the most of those hours. Any edges give a true bound.
    """
    now, horizon = earliest.past.now, earliest.shop.horizon
    dues = Counter({time: orders for time, orders in _deadlines(earliest, setups).items() if now < time < horizon})
    times = [order.release for item in earliest.shop.items for order in item.orders]
    times += [item.release for item in earliest.shop.items]
    times += [time for material in earliest.shop.materials for time, _ in material.deliveries]
    releases = Counter(time for time in times if now < time < horizon)
    edges, candidates = [now, horizon], sorted({*dues, *releases})
    due, released = np.array(list(dues)), np.array(list(releases))

    def slack(edge: float) -> float:
        each = np.sort([*edges, edge])
        after, before = each[np.searchsorted(each, due)], each[np.searchsorted(each, released, "right") - 1]
        return float((after - due) @ list(dues.values()) + (released - before) @ list(releases.values()))

    candidates = candidates[:: len(candidates) // MOST_CANDIDATES + 1]
    while candidates and len(edges) <= count:
        edges.append(best := min(candidates, key=slack))
        candidates.remove(best)
    return sorted(edges)


def _deadlines(earliest: Earliest, setups: Mapping[int, float]) -> Counter[float]:
    """How many orders are, at each time, late enough to be worth a setup of their own."""
    shop, graces = earliest.shop, defaultdict(list)
    for index, item in enumerate(shop.items):
        for order in (order for order in item.orders if order.late_cost and order.due < shop.horizon):
            graces[order.due].append(setups[index] / order.late_cost)
    lines = {mode.line for index, modes in enumerate(earliest.modes) if setups[index] for mode in modes}
    # These are the spans in which any line with setups is open, merged as a calendar merges its closed ones.
    working = Calendar.of(window for line in lines for window in shop.lines[line].calendar.windows)
    found: Counter[float] = Counter()
    for due, own in graces.items():
        time = due + max(_JUST_AFTER, sorted(own)[3 * len(own) // 4])
        if (begun := working.window_at(time)) and (closes := working.closed[begun - 1][1]) <= time + HOURS_TO_CLOSING:
            time = closes + _JUST_AFTER if closes >= due else time
        found[time] += len(own)
    return found
