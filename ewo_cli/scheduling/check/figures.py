"""A schedule's objective and other figures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

from ewo_cli.scheduling.check.batches import shortfalls
from ewo_cli.scheduling.check.case import Case
from ewo_cli.scheduling.check.demand import made
from ewo_cli.scheduling.check.draws import materials_of
from ewo_cli.scheduling.check.report import BatchResult, ChangeoverDone, DrawDone, OrderResult, ProductResult, Report
from ewo_cli.scheduling.check.tolerance import more


def draws_of(case: Case) -> list[DrawDone]:
    """Gives them as the schedule has them, so it is called before `--now` splits any task."""
    found: list[DrawDone] = []
    batches = ((filling.making, filling.batch.name) for filling in case.fillings if filling.making.line)
    for task, number in (*batches, *zip(case.packs, case.schedule.pack_numbers, strict=True)):
        by: Literal["batch", "pack"] = "batch" if task.made else "pack"
        for source, _, quantity in task.draws:
            batch = source.batch
            found.append(DrawDone(by, number, batch.product, batch.name, quantity, task.start, task.drawn_until))
        for material, per_unit in materials_of(case, task).items():
            found.append(DrawDone(by, number, material, "", per_unit * task.quantity, task.start, task.start))
    return found


def report_on(
    case: Case, orders: list[OrderResult], draws: list[DrawDone], broken: list[str], warnings: list[str]
) -> Report:
    plant, products, changeovers = case.plant, list(_products(case, orders)), list(_changeovers(case))
    makespan, batches = max((pack.end for pack in case.packs), default=0.0), list(_batches(case))
    wanted, shortfall = case.facts.to_pack, shortfalls(case)
    output = math.fsum(min(p.made, wanted[p.product]) if plant.objective == "output" else p.made for p in products)
    short = {p.product: wanted[p.product] - p.made for p in products if more(wanted[p.product], p.made)}
    waste_costs = {row.base: row.waste_cost for row in plant.bases}
    wasted = ((f.batch.product, b.waste) for f, b in zip(case.fillings, batches, strict=True) if b.waste)
    mixers = {name for name, line in case.facts.lines.items() if line.stage == "mix"}
    costs = {
        "lateness": math.fsum(order.late_cost for order in orders),
        "shortage": math.fsum(units * (case.facts.products[name].shortage_cost or 0) for name, units in short.items()),
        "waste": math.fsum(quantity * waste_costs.get(base, 0.0) for base, quantity in wasted),
        "changeovers": math.fsum(changeover.cost for changeover in changeovers),
        "changeover_hours": plant.changeover_hour_cost * math.fsum(changeover.hours for changeover in changeovers),
        "batches": plant.batch_cost * sum(filling.making.line in mixers for filling in case.fillings),
        "makespan": plant.makespan_cost * makespan,
    }
    if plant.bases.has("closing_stock"):
        costs["shortfall"] = math.fsum(shortfall.get(row.base, 0.0) * (row.shortfall_cost or 0) for row in plant.bases)
    total = math.fsum(costs.values())
    objectives = {"makespan": makespan, "output": output, "lateness": costs["lateness"], "cost": total}
    return Report(
        broken=broken,
        warnings=warnings,
        objective=objectives[plant.objective],
        makespan=makespan,
        output=output,
        lateness=costs["lateness"],
        waste=math.fsum(batch.waste for batch in batches),
        waiting_hours=math.fsum(_waits(case, batches)),
        costs=costs,
        products=products,
        orders=orders,
        changeovers=changeovers,
        batches=batches,
        draws=draws,
        shortfall=shortfall,
    )


def _products(case: Case, orders: list[OrderResult]) -> Iterator[ProductResult]:
    late: dict[str, float] = defaultdict(float)
    for order in orders:
        late[order.product] = max(late[order.product], order.late_hours)
    for name, demand in case.facts.demand.items():
        packs = case.packs_of.get(name, [])
        batches = len({draw.source for pack in packs for draw in pack.draws})
        finish = max((pack.end for pack in packs), default=None)
        yield ProductResult(name, demand, made(packs), batches, finish, late[name], case.facts.products[name].stock)


def _changeovers(case: Case) -> Iterator[ChangeoverDone]:
    for last, _, free, task, needed, _ in case.transitions:
        hours = needed.hours if needed.hours < math.inf else 0.0
        if hours or needed.cost:
            start, end = case.facts.open[task.line].work(free, hours) if hours else (free, free)
            yield ChangeoverDone(task.line, last, task.material, start, end, hours, needed.cost)


def _batches(case: Case) -> Iterator[BatchResult]:
    """What is kept beyond a base's closing stock is waste like any other rest."""
    wanted = {row.base: row.closing_stock for row in case.plant.bases}
    for filling in case.fillings:
        batch, row, kept = filling.batch, filling.row, 0.0
        if batch.product in wanted:
            kept = wanted[batch.product] if more(batch.kept, wanted[batch.product]) else batch.kept
            wanted[batch.product] = max(0.0, wanted[batch.product] - kept)
            waste = batch.quantity - used if more(batch.quantity, used := filling.drawn + kept) else 0.0
        else:
            waste = thrown_away if batch.draws is not None and more(thrown_away := case.thrown_away(filling), 0) else 0
        hours, calendar = case.facts.bases[batch.product].ageing_hours, case.facts.ageing.get(batch.product)
        aged = calendar.hours.work(batch.mix_end, hours)[1] if calendar and hours else batch.mix_end + hours
        line = batch.mixer or (row and row.mixer) or ""
        place = line or (row and row.tank) or "" if filling.storage == "line" else batch.tank
        yield BatchResult(batch.name, filling.storage, place, line, filling.enters, aged, filling.emptied, waste, kept)


def _waits(case: Case, batches: list[BatchResult]) -> Iterator[float]:
    for filling, batch in zip(case.fillings, batches, strict=True):
        if filling.draws:
            yield max(0.0, min(draw.task.start for draw in filling.draws) - max(0.0, batch.aged))
