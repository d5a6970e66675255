"""A schedule's page."""

from __future__ import annotations

from collections.abc import Iterator

from ewo_cli.files.wording import counted
from ewo_cli.reports import standing
from ewo_cli.reports.page import Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.results import ScheduleResult
from ewo_cli.reports.schedule.batches import batches_section
from ewo_cli.reports.schedule.bottleneck import bottleneck_finding, load_section
from ewo_cli.reports.schedule.changes import changes_finding, changes_section
from ewo_cli.reports.schedule.dispatch import dispatch_list, dispatch_sheet, steps_by_line
from ewo_cli.reports.schedule.gantt import gantt
from ewo_cli.reports.schedule.orders import Delivery, deliveries, delivery_findings, orders_section
from ewo_cli.reports.schedule.resources import resource_use, resources_section
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount, hours, ratio, share

# A delay this long would break a limit, which is worth a word.
_CLOSE_HOURS = 1.0
# Of what is mixed.
_MUCH_WASTE = 0.005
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
}


def _close_calls(timeline: Timeline, orders: list[Delivery]) -> Iterator[Finding]:
    """Only those still to come."""
    now = timeline.now or 0.0
    calls = [(timeline.plant.horizon_hours - timeline.report.makespan, "the end of the horizon")]
    for row in orders:
        if (
            row.slack is not None
            and (row.order.done or 0) > now
            and (row.order.due or 0) <= timeline.plant.horizon_hours
        ):
            calls.append((row.slack, f"the due time of {row.name}"))
    for batch in (batch for batch in timeline.schedule.batches if batch.packs and batch.pack_end > now):
        if (keeps := timeline.bases[batch.product].max_hold_hours) is not None:
            spare = batch.mix_end + keeps - batch.pack_end
            calls.append((spare, f"the hold time of batch {batch.name}, {batch.product}"))
    if close := [f"{max(0, spare) * 60:.0f} min on {what}" for spare, what in sorted(calls) if spare < _CLOSE_HOURS]:
        rest = f", and under an hour on {len(close) - 2} more" if close[2:] else ""
        yield Finding("warn", "There is little room for delay.", f"To spare: {'; '.join(close[:2])}{rest}.", "orders")


def _waste_finding(timeline: Timeline) -> Iterator[Finding]:
    batches, waste = timeline.schedule.batches, timeline.report.waste
    if waste and (part := waste / sum(batch.quantity for batch in batches)) > _MUCH_WASTE:
        worst = max(batches, key=timeline.waste)
        detail = f"The most is {amount(timeline.waste(worst))} of batch {worst.name}, {worst.product}."
        yield Finding("warn", f"{amount(waste)} of base is wasted, {share(part)} of all.", detail, "batches")


def _tiles(timeline: Timeline, summary: standing.Summary) -> list[Tile]:
    report, plant, schedule = timeline.report, timeline.plant, timeline.schedule
    demand = sum(row.demand for row in report.products)
    finish = timeline.when(report.makespan) if plant.start else f"of a horizon of {hours(plant.horizon_hours)}"
    late = counted(sum(bool(row.late_hours) for row in report.orders), "order" if len(plant.orders) else "product")
    tiles = {
        "makespan": Tile("Finished after", hours(report.makespan), finish),
        "output": Tile("Output", amount(report.output), f"{share(report.output / demand)} of demand" if demand else ""),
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
        others.append(Tile("Waiting in tanks", hours(report.waiting_hours), f"beyond ageing, over {batches}"))
    return [first, standing.gap_tile(summary), *tiles.values(), *others]


def _cost_section(timeline: Timeline) -> Section:
    total = timeline.report.objective
    costs = timeline.report.costs.items() if timeline.plant.objective == "cost" else ()
    rows = [(COST_NAMES[part], cost, ratio(cost, total)) for part, cost in costs if cost]
    columns = [Column("Part"), Column("Cost", "amount", bar=True), Column("Share", "share")]
    return Section("cost", "Cost", [Grid("Cost", columns, rows, totals=[("In all", total, None)])])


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
    findings = [*delivery_findings(timeline, orders), *_waste_finding(timeline)]
    sections = [orders_section(timeline, orders), _cost_section(timeline)]
    if result.changes:
        findings.append(changes_finding(result.changes))
        sections.insert(0, changes_section(timeline, result.changes))
    if result.schedule.packs:
        findings += [*_close_calls(timeline, orders), bottleneck_finding(timeline, use)]
        lists = [dispatch_list(timeline, line, own) for line, own in steps.items()]
        sections = [
            Section("gantt", "Gantt chart", [gantt(timeline, orders, use)]),
            *sections,
            load_section(timeline),
            resources_section(timeline, use),
            batches_section(timeline),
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
        _tiles(timeline, summary),
        [*findings, *standing.run_findings(summary)],
        [*(section for section in sections if section.shown), standing.run_section(summary)],
        subtitle=" · ".join(fact for fact in facts if fact),
        sheets={"dispatch": dispatch_sheet(timeline, steps)},
    )
