"""What decided work leaves of the orders, and what it adds to the finished stock."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.orders import filling_rank
from ewo_cli.scheduling.instance.quantities import exact, more
from ewo_cli.scheduling.instance.schema import Order, Product
from ewo_cli.scheduling.roll.calendar import ahead, since
from ewo_cli.scheduling.roll.cut import Cut, Task


def open_orders(cut: Cut) -> tuple[Table[Product], Table[Order]]:
    """An order that is filled leaves with its goods, even if they are still in quarantine."""
    plant, time = cut.plant, cut.time
    packs, rows_of = defaultdict(list), plant.orders.rows_by(["product"])
    for task in cut.packs:
        packs[task.item].append(task)
    products, left, added = [], dict[int, float](), list[Order]()
    for row in plant.products:
        own, name = packs[row.product], row.product
        # `demand` is one more order, behind the rows with its due time.
        queue: list[tuple[int | None, Order]] = [(index, plant.orders[index]) for index in rows_of[name,]]
        queue.append((None, _as_order(row, row.demand)))
        queue.sort(key=lambda entry: filling_rank(entry[1].priority, entry[1].due))
        rests = _rests(cut, row, own, [order.quantity for _, order in queue])
        rest_of = {index: rest for (index, _), rest in zip(queue, rests, strict=True)}
        demand = rest_of.pop(None)
        left |= {index: rest for index, rest in rest_of.items() if index is not None}
        wanted, to_pack = demand + math.fsum(rest_of.values()), math.fsum(t.quantity * t.share_left for t in own)
        if demand and rest_of and not any(rest_of.values()) and more(to_pack, wanted):
            # Without a row in `orders`, its due time would hold for the surplus too.
            added.append(_as_order(row, demand))
            demand = 0.0
        changes = _stock(cut, row, own, math.fsum(order.quantity for _, order in queue) - wanted)
        changes |= {"demand": demand, "due": since(time, row.due) if demand and row.due is not None else None}
        changes |= {column: ahead(time, getattr(row, column)) for column in ("release", "pack_release")}
        new = row.model_copy(update=changes | {"max_extra": 0.0})
        if more(to_pack, max(0.0, most := new.most(wanted))) and (row.max_over or row.max_extra):
            new = new.model_copy(update={"max_extra": float(exact(to_pack - most))})
        products.append(new)
    still_open = [plant.orders[k].model_copy(update={"quantity": rest}) for k, rest in sorted(left.items()) if rest]
    orders = (
        row.model_copy(
            update={"due": None if row.due is None else since(time, row.due), "release": ahead(time, row.release)}
        )
        for row in (*still_open, *added)
    )
    return Table.of(Product, products), Table.of(Order, orders)


def _as_order(row: Product, quantity: float) -> Order:
    return Order.model_validate({"product": row.product, "quantity": quantity, "due": row.due})


def _stock(cut: Cut, row: Product, packs: list[Task], shipped: float) -> dict[str, Any]:
    goods = row.stock + math.fsum(task.decided for task in packs)
    if not more(goods, shipped):
        return {"stock": 0.0, "stock_ready": None}
    ready = [task.until + row.quarantine_hours for task in packs if task.decided]
    return {"stock": _tidy(goods - shipped, goods), "stock_ready": ahead(cut.time, max([row.stock_ready or 0, *ready]))}


def _rests(cut: Cut, row: Product, packs: list[Task], quantities: list[float]) -> list[float]:
    """Goods fill the orders as they come. So a decided pack that ends late fills those that it was going to."""
    goods, decided = [0.0, row.stock], [0.0, row.stock]
    for whole, part in _growth(cut, packs):
        goods.append(row.stock + whole)
        decided.append(row.stock + part)
    through = list(accumulate(quantities, initial=0.0))
    filled = np.diff(np.interp(through, goods, decided)).tolist()
    return [
        _tidy(quantity - part, through[-1]) if quantity - part > 1e-7 * total else 0.0
        for quantity, part, total in zip(quantities, filled, through[1:], strict=True)
    ]


def _growth(cut: Cut, packs: list[Task]) -> Iterator[tuple[float, float]]:
    """Gives what is packed, and the decided part of it, at each time at which either changes its pace."""
    steps = []  # a time, what it adds to the two paces, and what it adds to the two quantities
    for task in packs:
        pace = cut.pace(task)
        first = min(task.end, task.start + ((pace and pace.fixed) or 0.0))
        stop = task.until if task.decided else first
        for span, quantity, share in (
            ((first, stop), task.decided, 1),
            ((stop, task.end), task.quantity - task.decided, 0),
        ):
            parts = cut.calendars[task.line].open_parts(*span)
            if not (hours := sum(end - start for start, end in parts)):
                steps.append((span[1], 0.0, 0.0, quantity, quantity * share))
            for start, end in parts:
                rate = quantity / hours
                steps += [(start, rate, rate * share, 0.0, 0.0), (end, -rate, -rate * share, 0.0, 0.0)]
    totals, rates, before = np.zeros(2), np.zeros(2), 0.0
    for time, *changes in sorted(steps, key=lambda step: (step[0], -step[4])):
        totals, before = totals + rates.clip(0) * max(0.0, time - before), time
        yield totals[0], totals[1]
        totals, rates = totals + changes[2:], rates + changes[:2]
        yield totals[0], totals[1]


def _tidy(quantity: float, scale: float) -> float:
    """Rounds away the noise that sums of about this `scale` leave."""
    return round(quantity, 9 - math.floor(math.log10(scale)))
