"""How much of each product is made, when its orders are done, and the rules for both."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.facts import Wanted
from ewo_cli.scheduling.check.report import OrderResult
from ewo_cli.scheduling.check.rounding_up import least_total
from ewo_cli.scheduling.check.tolerance import later, more
from ewo_cli.scheduling.instance.schema import SOFT_DUE
from ewo_cli.scheduling.wording import amount, duration


def made(packs: Sequence[LineTask]) -> float:
    return math.fsum(pack.quantity for pack in packs)


def demand_met(case: Case) -> Iterator[str]:
    objective = case.plant.objective
    for name, product in case.facts.products.items():
        total, demand = made(case.packs_of.get(name, ())), case.facts.demand[name]
        may_fall_short = objective == "output" or (objective == "cost" and product.shortage_cost is not None)
        rows = "packs" if product.base or case.facts.only_packs else "batches"
        if more(demand, total) and not may_fall_short:
            yield f"The {rows} of {name} add up to {amount(total)}, less than {amount(demand)}."
        elif more(total, demand) and more(total, most := _most(case, name)):
            yield f"The {rows} of {name} add up to {amount(total)}, more than {amount(most)}."


def _most(case: Case, name: str) -> float:
    """A product's demand, with the surplus that its stock, the sizes of its batches or history can force."""
    facts, packs = case.facts, case.packs_of[name]
    if facts.products[name].base or facts.only_packs:
        return max(facts.demand[name], made([pack for pack in packs if pack.past]))
    stock = math.fsum(row.quantity for row in facts.stock.values() if row.product == name)
    begun = [f for f in case.fillings if f.mixing.past and f.batch.product == name]
    kept = math.fsum(filling.batch.quantity - case.thrown_away(filling) for filling in begun) if begun else stock
    rest = facts.demand[name] - kept if more(facts.demand[name], kept) else 0.0
    return max(kept + least_total(rest, facts.batch_sizes(name)), made([pack for pack in packs if pack.past]))


def due_times(case: Case, orders: Sequence[OrderResult]) -> Iterator[str]:
    if case.plant.objective in SOFT_DUE:
        return
    for order in (order for order in orders if order.late_hours):
        what = f"The packing of {order.product}" + (f" for order {order.order}" if order.order else "")
        fault = f"{what} ends {duration(order.late_hours, 0)} after it is due."
        packs = case.packs_of[order.product]
        if any(not pack.past and pack.start < (order.done or 0.0) for pack in packs):
            yield fault
        else:
            case.warnings.append(fault)


def filled_orders(case: Case, product: str) -> Iterator[OrderResult]:
    packs, orders = case.packs_of.get(product, []), case.facts.orders[product]
    total = made(packs)
    if product not in case.facts.has_orders:
        # Its due time holds for any surplus too.
        finish = max((pack.end for pack in packs), default=None)
        yield _result(product, orders[0], min(total, orders[0].quantity), finish)
        return
    growth, step = _growth(case, packs), 0
    for order, through in zip(orders, accumulate(order.quantity for order in orders), strict=True):
        before, target = through - order.quantity, min(through, total)
        if not order.quantity or not (more(total, before) or total >= through):
            yield _result(product, order, 0.0, None)
            continue
        while step < len(growth) - 1 and more(target, growth[step][1]):
            step += 1
        (start, low), (end, high) = growth[max(0, step - 1)], growth[step]
        done = end if high <= max(target, low) else start + (end - start) * (target - low) / (high - low)
        yield _result(product, order, total - before if more(through, total) else order.quantity, done)


def _growth(case: Case, packs: Sequence[LineTask]) -> list[tuple[float, float]]:
    """The quantity packed by each time at which its rate changes."""
    changes = []
    for pack in packs:
        parts = list(case.facts.open[pack.line].parts(pack.start, pack.end))
        parts = parts or [(min(pack.start, pack.end - 1e-6), pack.end)]
        rate = pack.quantity / sum(end - start for start, end in parts)
        for start, end in parts:
            changes += [(start, rate, 1), (end, -rate, -1)]
    changes.sort()
    points, rate, running = [(time, 0.0) for time, _, _ in changes[:1]], 0.0, 0
    for (time, change, count), (next_time, _, _) in pairwise(changes):
        running += count
        rate = rate + change if running else 0.0
        points.append((next_time, points[-1][1] + rate * (next_time - time)))
    return points


def _result(product: str, order: Wanted, quantity: float, done: float | None) -> OrderResult:
    late = done - order.due if done is not None and order.due is not None and later(done, order.due) else 0.0
    return OrderResult(order.order, product, order.quantity, order.due, quantity, done, late, late * order.late_cost)
