"""How much of each product is made, when its orders are done, and the rules for both."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.facts import Wanted
from ewo_cli.scheduling.check.report import OrderResult
from ewo_cli.scheduling.check.rounding_up import least_total
from ewo_cli.scheduling.check.tolerance import later, more
from ewo_cli.scheduling.instance.schema import SOFT_DUE
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount, duration


def made(packs: Sequence[LineTask]) -> float:
    return math.fsum(pack.quantity for pack in packs)


def demand_met(case: Case) -> Iterator[str]:
    objective = case.plant.objective
    for name, product in case.facts.products.items():
        total, wanted = made(case.packs_of.get(name, ())), case.facts.to_pack[name]
        may_fall_short = objective == "output" or (objective == "cost" and product.shortage_cost is not None)
        if more(wanted, total) and not may_fall_short:
            limit = f"less than {amount(wanted)}"
        elif more(total, wanted) and more(total, most := _most(case, name)):
            limit = f"more than {amount(most)}"
        else:
            continue
        rows = "batches" if name in case.facts.own_bases else "packs"
        stock = f", beside a stock of {amount(product.stock)}" if product.stock else ""
        yield f"The {rows} of {name} add up to {amount(total)}, {limit}{stock}."


def _most(case: Case, name: str) -> float:
    """A product's demand, with `max_over` or the surplus that its tanks, its batch sizes or history can force."""
    facts = case.facts
    most = max(facts.most(name), made([pack for pack in case.packs_of[name] if pack.past]))
    if name not in facts.own_bases or not more(made(case.packs_of[name]), most):
        return most
    stock = math.fsum(row.quantity for row in facts.stock if row.product == name)
    begun = [f for f in case.fillings if f.making.past and f.batch.product == name]
    kept = math.fsum(filling.batch.quantity - case.thrown_away(filling) for filling in begun) if begun else stock
    rest = facts.to_pack[name] - kept if more(facts.to_pack[name], kept) else 0.0
    return max(most, kept + least_total(rest, facts.batch_sizes(name)))


def orders_released(case: Case) -> Iterator[str]:
    for name, packs in case.packs_of.items() if case.plant.orders.has("release") else ():
        growth, before = _growth(case, packs), -case.facts.products[name].stock
        history = made([pack for pack in packs if pack.past])
        for order in (order for order in case.facts.orders[name] if order.quantity):
            allowed, before = max(0.0, before), before + order.quantity
            if order.release is None or not later(order.release, case.now):
                continue
            if more(packed := _packed_by(growth, order.release - TIME_TOLERANCE), max(allowed, history)):
                which = f"order {order.order}" if order.order else f"an order of {amount(order.quantity)}"
                released = f"{which} is released, at {case.facts.at(order.release)}"
                need = f"the orders before it need {amount(allowed)}"
                packed = _packed_by(growth, order.release)
                yield f"The packs of {name} reach {amount(round(packed, 6))} before {released}, but {need}."
                break


def _packed_by(growth: list[tuple[float, float]], time: float) -> float:
    step = bisect_right(growth, (time, math.inf))
    if step in (0, len(growth)):
        return growth[-1][1] if step else 0.0
    (start, low), (end, high) = growth[step - 1], growth[step]
    return low + (high - low) * (time - start) / (end - start)


def due_times(case: Case, orders: Sequence[OrderResult]) -> Iterator[str]:
    if case.plant.objective in SOFT_DUE:
        return
    for order in (order for order in orders if order.late_hours):
        what = f"The packing of {order.product}" + (f" for order {order.order}" if order.order else "")
        quarantine = case.facts.products[order.product].quarantine_hours
        what += ", with its quarantine," if quarantine else ""
        fault = f"{what} ends {duration(order.late_hours, 0)} after it is due."
        packs = case.packs_of.get(order.product, [])
        if any(not pack.past and pack.start < (order.done or 0.0) - quarantine for pack in packs):
            yield fault
        else:
            case.warnings.append(fault)


def filled_orders(case: Case, name: str) -> Iterator[OrderResult]:
    packs, orders, product = case.packs_of.get(name, []), case.facts.orders[name], case.facts.products[name]
    total = product.stock + made(packs)
    # Without rows in `orders`, its due time holds for any surplus too.
    growth, step = _growth(case, packs) if name in case.facts.has_orders else [], 0
    for order, through in zip(orders, accumulate(order.quantity for order in orders), strict=True):
        before, target = through - order.quantity, min(through, total) - product.stock
        filled = total - before if more(through, total) else order.quantity
        ready = max(0.0, product.stock_ready or 0.0) if more(product.stock, before) else 0.0
        if not (order.quantity and (more(total, before) or total >= through)) and (growth or not packs):
            yield _result(name, order, 0.0, None)
        elif not packs or (product.stock and not more(through, product.stock)):
            in_stock = OrderResult(order.order, name, order.quantity, order.due, filled, 0.0, 0.0, 0.0)
            yield _result(name, order, filled, ready) if ready else in_stock
        elif not growth:
            yield _result(name, order, filled, max(ready, max(pack.end for pack in packs) + product.quarantine_hours))
        else:
            while step < len(growth) - 1 and more(target, growth[step][1]):
                step += 1
            (start, low), (end, high) = growth[max(0, step - 1)], growth[step]
            done = end if high <= max(target, low) else start + (end - start) * (target - low) / (high - low)
            yield _result(name, order, filled, max(ready, done + product.quarantine_hours))


def _growth(case: Case, packs: Sequence[LineTask]) -> list[tuple[float, float]]:
    """The quantity packed by each time at which its rate changes. A pack that yields all at once makes a step."""
    changes = []
    for pack in packs:
        first = pack.yields_from
        parts = list(case.facts.open[pack.line].parts(first, pack.end))
        if not parts and later(pack.end, first):  # history may lie in downtime
            parts = [(first, pack.end)]
        hours = sum(end - start for start, end in parts)
        if hours <= TIME_TOLERANCE / 10 or (pack.mode and pack.mode.rate == math.inf):
            changes.append((pack.end, 0.0, 0, pack.quantity))
            continue
        for start, end in parts:
            changes += [(start, pack.quantity / hours, 1, 0.0), (end, -pack.quantity / hours, -1, 0.0)]
    changes.sort()
    points, rate, running = list[tuple[float, float]](), 0.0, 0
    for time, change, count, at_once in changes:
        points.append((time, points[-1][1] + rate * (time - points[-1][0]) if points else 0.0))
        if at_once:
            points.append((time, points[-1][1] + at_once))
        running += count
        rate = rate + change if running else 0.0
    return points


def _result(product: str, order: Wanted, quantity: float, done: float | None) -> OrderResult:
    late = done - order.due if done is not None and order.due is not None and later(done, order.due) else 0.0
    return OrderResult(order.order, product, order.quantity, order.due, quantity, done, late, late * order.late_cost)
