"""Closing stock as a product: one that a line of its own draws at the horizon, in no time."""

from __future__ import annotations

import math
from dataclasses import replace

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.shop import Item, Mode, Order, Shop

STORE = ""  # The name of such a line and such a product, which no plant can give.


def with_stores(shop: Shop) -> Shop:
    items, lines = list(shop.items), list(shop.lines)
    for index, base in enumerate(shop.items):
        if base.closing_stock:
            mode, wanted = Mode(len(lines), 0.0, 0.0, 0.0, math.inf, 0.0, {}), base.closing_stock
            kept = Item(STORE, base.kind, (mode,), {index: 1.0}, {}, shop.horizon, demand=wanted, most=wanted)
            items.append(replace(kept, orders=(Order(wanted, math.inf, 0.0, 0.0),), shortage_cost=base.shortfall_cost))
            plain = replace(lines[0], name=STORE, mixes=False, calendar=Calendar(), last=None, min_run=0.0)
            lines.append(replace(plain, clean_every=math.inf, clean_hours=0.0, cleaning_needs={}, changeover_needs={}))
    piped = frozenset(range(len(shop.lines), len(lines)))
    tanks = tuple(replace(tank, drawers=tank.drawers | piped) for tank in shop.tanks)
    return replace(shop, items=tuple(items), lines=tuple(lines), tanks=tanks)
