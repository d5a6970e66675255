"""A schedule's objective and other figures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from ewo_cli.scheduling.check.batches import drawn
from ewo_cli.scheduling.check.case import Case
from ewo_cli.scheduling.check.demand import made
from ewo_cli.scheduling.check.report import ChangeoverDone, OrderResult, ProductResult, Report
from ewo_cli.scheduling.check.tolerance import more
from ewo_cli.scheduling.instance.schema import BaseRow


def report_on(case: Case, orders: list[OrderResult], broken: list[str], warnings: list[str]) -> Report:
    plant, products, changeovers = case.plant, list(_products(case, orders)), list(_changeovers(case))
    makespan, waste = max((pack.end for pack in case.packs), default=0.0), list(_waste(case))
    output = math.fsum(min(p.made, p.demand) if plant.objective == "output" else p.made for p in products)
    short = (p for p in products if more(p.demand, p.made))
    costs = {
        "lateness": math.fsum(order.late_cost for order in orders),
        "shortage": math.fsum((p.demand - p.made) * (case.facts.products[p.product].shortage_cost or 0) for p in short),
        "waste": math.fsum(quantity * cost for cost, quantity in waste),
        "changeovers": math.fsum(changeover.cost for changeover in changeovers),
        "changeover_hours": plant.changeover_hour_cost * math.fsum(changeover.hours for changeover in changeovers),
        "batches": plant.batch_cost * sum(1 for filling in case.fillings if filling.mixing.line),
        "makespan": plant.makespan_cost * makespan,
    }
    total = math.fsum(costs.values())
    objectives = {"makespan": makespan, "output": output, "lateness": costs["lateness"], "cost": total}
    return Report(
        broken=broken,
        warnings=warnings,
        objective=objectives[plant.objective],
        makespan=makespan,
        output=output,
        lateness=costs["lateness"],
        waste=math.fsum(quantity for _, quantity in waste),
        waiting_hours=math.fsum(_waits(case)),
        costs=costs,
        products=products,
        orders=orders,
        changeovers=changeovers,
    )


def _products(case: Case, orders: list[OrderResult]) -> Iterator[ProductResult]:
    late: dict[str, float] = defaultdict(float)
    for order in orders:
        late[order.product] = max(late[order.product], order.late_hours)
    for name, demand in case.facts.demand.items():
        packs = case.packs_of.get(name, [])
        batches = len({id(pack.batch) for pack in packs if pack.batch})
        yield ProductResult(name, demand, made(packs), batches, max((p.end for p in packs), default=None), late[name])


def _changeovers(case: Case) -> Iterator[ChangeoverDone]:
    for last, _, free, task, needed in case.transitions:
        hours = needed.hours if needed.hours < math.inf else 0.0
        if hours or needed.cost:
            start, end = case.facts.open[task.line].work(free, hours) if hours else (free, free)
            yield ChangeoverDone(task.line, last, task.material, start, end, hours, needed.cost)


def _waste(case: Case) -> Iterator[tuple[float, float]]:
    """Each cost per unit, and quantity."""
    for filling in (filling for filling in case.fillings if filling.batch.draws is not None):
        base, quantity = case.facts.bases[filling.batch.product], filling.batch.quantity
        if isinstance(base, BaseRow) and more(quantity, taken := drawn(case, filling)):
            yield base.waste_cost, quantity - taken
        elif more(thrown_away := case.thrown_away(filling), 0.0):
            yield 0.0, thrown_away


def _waits(case: Case) -> Iterator[float]:
    for filling in (filling for filling in case.fillings if filling.packs):
        ready = max(0.0, filling.mixing.end + case.facts.bases[filling.batch.product].ageing_hours)
        yield max(0.0, min(pack.start for pack in filling.packs) - ready)
