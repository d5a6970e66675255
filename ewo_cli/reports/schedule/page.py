"""A schedule's page."""

from __future__ import annotations

from collections.abc import Iterator

from ewo_cli.files.wording import counted
from ewo_cli.reports import standing
from ewo_cli.reports.page import Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.results import ScheduleResult
from ewo_cli.reports.schedule.batches import batch_findings, batches_section
from ewo_cli.reports.schedule.bottleneck import bottleneck_finding, load_section
from ewo_cli.reports.schedule.changes import changes_finding, changes_section
from ewo_cli.reports.schedule.deliveries import Delivery, deliveries, orders_reached
from ewo_cli.reports.schedule.dispatch import dispatch_list, dispatch_sheet, steps_by_line
from ewo_cli.reports.schedule.gantt import gantt, stock_chart
from ewo_cli.reports.schedule.materials import Stock, limited, material_findings, material_grids, stocks_of
from ewo_cli.reports.schedule.orders import delivery_findings, orders_section
from ewo_cli.reports.schedule.resources import resource_use, resources_section
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.schedule.waits import waits_of
from ewo_cli.reports.wording import amount, hours, ratio, share

# A delay this long would break a limit, which is worth a word.
_CLOSE_HOURS = 1.0
_LIMITS = {
    "makespan": ("finish in less than", hours),
    "output": ("make more than", amount),
    "lateness": ("have a cost of lateness below", amount),
    "cost": ("cost less than", amount),
}
COST_NAMES = {
    "lateness": "Lateness",
    "shortage": "Shortage",
    "waste": "Waste",
    "changeovers": "Changeovers, by their rows",
    "changeover_hours": "Changeover hours",
    "batches": "Batches mixed",
    "makespan": "Hours to the finish",
    "shortfall": "Closing stock short",
}


def _close_calls(timeline: Timeline, orders: list[Delivery]) -> Iterator[Finding]:
    """Only those still to come."""
    now = timeline.now or 0.0
    calls = [(timeline.plant.horizon_hours - timeline.finish, "the end of the horizon")]
    for row in orders:
        due = (row.order.due or 0.0) - row.quarantine
        if row.slack is not None and (row.packed or 0.0) > now and due <= timeline.plant.horizon_hours:
            calls.append((row.slack, f"the due time of {row.name}"))
    for batch in (batch for batch in timeline.batches if batch.outputs):
        keeps, drawn = timeline.bases[batch.item].max_hold_hours, max(draw.end for draw in batch.outputs)
        if keeps is not None and drawn > now:
            calls.append((batch.end + keeps - drawn, f"the hold time of batch {batch.name}, {batch.item}"))
    if close := [f"{max(0, spare) * 60:.0f} min on {what}" for spare, what in sorted(calls) if spare < _CLOSE_HOURS]:
        rest = f", and under an hour on {len(close) - 2} more" if close[2:] else ""
        yield Finding("warn", "There is little room for delay.", f"To spare: {'; '.join(close[:2])}{rest}.", "orders")


def _tiles(timeline: Timeline, orders: list[Delivery], summary: standing.Summary) -> list[Tile]:
    report, plant, schedule = timeline.report, timeline.plant, timeline.schedule
    demand = sum(row.demand for row in report.products)
    stock = sum(row.from_stock for row in orders)
    of_demand = f"{share(report.output / demand)} of demand" if demand else ""
    finish = timeline.when(report.makespan) if plant.start else f"of a horizon of {hours(plant.horizon_hours)}"
    late = counted(sum(bool(row.late_hours) for row in report.orders), "order" if len(plant.orders) else "product")
    tiles = {
        "makespan": Tile("Finished after", hours(report.makespan), finish),
        "output": Tile("Output", amount(report.output), of_demand + f", beside {amount(stock)} in stock" * bool(stock)),
    }
    priced = {"lateness": "Cost of lateness", "cost": "Cost"}.get(plant.objective)
    first = Tile(priced, amount(report.objective), f"{late} late") if priced else tiles.pop(plant.objective)
    cleanings = counted(len(schedule.cleanings), "line cleaning")
    others = [
        Tile("Changeovers", hours(report.changeover_hours), f"{len(report.changeovers):,} in all, and {cleanings}")
    ]
    if len(plant.bases):
        others.append(Tile("Batches", f"{len(schedule.batches):,}", f"with {amount(report.waste)} of waste"))
    elif schedule.batches:
        batches = counted(len(schedule.batches), "batch", "batches")
        others.append(Tile("Waiting in tanks", hours(timeline.waiting_in_tanks), f"beyond ageing, over {batches}"))
    return [first, standing.gap_tile(summary), *tiles.values(), *others]


def _cost_section(timeline: Timeline) -> Section:
    total = timeline.report.objective
    costs = timeline.report.costs.items() if timeline.plant.objective == "cost" else ()
    rows = [(COST_NAMES[part], cost, ratio(cost, total)) for part, cost in costs if cost]
    columns = [Column("Part"), Column("Cost", "amount", bar=True), Column("Share", "share")]
    return Section("cost", "Cost", [Grid("Cost", columns, rows, totals=[("In all", total, None)])])


def _materials_section(timeline: Timeline, stocks: dict[str, Stock]) -> Section:
    chart = [stock_chart(timeline, scarce)] if (scarce := limited(stocks)) else []
    return Section("materials", "Materials", [*chart, *material_grids(timeline, stocks)])


def _verdict(timeline: Timeline, summary: standing.Summary, findings: list[Finding]) -> Finding:
    if isinstance(reasons := summary.get("does_not_fit"), list):
        relaxed = "It keeps every rule but the horizon and the due times."
        return Finding(
            "bad", "No schedule was found that fits. This one came nearest.", " ".join([relaxed, *map(str, reasons)])
        )
    objective = timeline.plant.objective
    # Only the objective is proved: another schedule may be as good in it, and tidier.
    best = {
        "makespan": "finish earlier",
        "output": "make more",
        "lateness": "lose less by lateness",
        "cost": "cost less",
    }
    kept = " that keeps what was fixed" if standing.limits_of_run(summary) else ""
    headline = f"No schedule{kept} can {best[objective]}."
    return standing.verdict(summary, findings, "schedule", *_LIMITS[objective], headline)


def schedule_page(result: ScheduleResult) -> Page:
    timeline, summary, plant = Timeline(result), result.summary, result.instance
    steps, orders, use = steps_by_line(timeline), deliveries(timeline), resource_use(timeline)
    stocks = stocks_of(timeline)
    waits = waits_of(timeline, orders, use, stocks)
    findings = [*delivery_findings(timeline, orders), *batch_findings(timeline), *material_findings(timeline, stocks)]
    sections = [orders_section(timeline, orders, waits), _cost_section(timeline), _materials_section(timeline, stocks)]
    if result.changes:
        findings.append(changes_finding(timeline, result.changes))
        sections.insert(0, changes_section(timeline, result.changes))
    if timeline.tasks:
        findings += [*_close_calls(timeline, orders), bottleneck_finding(timeline, use)]
        lists = [dispatch_list(timeline, line, own) for line, own in steps.items()]
        sections = [
            Section("gantt", "Gantt chart", [gantt(timeline, orders, use, waits)]),
            *sections,
            load_section(timeline),
            resources_section(timeline, use),
            batches_section(timeline, orders, orders_reached(timeline, orders)),
            Section("dispatch", "Dispatch lists", lists, "Each prints on its own pages. dispatch.csv has every step."),
        ]
    facts = [
        counted(len(plant.products), "product"),
        plant.start and f"from {timeline.when(0)}",
        timeline.now is not None and f"as of {timeline.when(timeline.now)}",
        standing.made_on(summary),
    ]
    return Page(
        "Schedule",
        plant.name,
        _verdict(timeline, summary, findings),
        _tiles(timeline, orders, summary),
        [*findings, *standing.run_findings(summary)],
        [*(section for section in sections if section.shown), standing.run_section(summary)],
        subtitle=" · ".join(fact for fact in facts if fact),
        sheets={"dispatch": dispatch_sheet(timeline, steps)},
    )
