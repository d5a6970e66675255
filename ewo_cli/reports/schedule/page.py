"""A schedule's page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ewo_cli.files.wording import counted, listed
from ewo_cli.reports import standing
from ewo_cli.reports.page import Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.results import ScheduleResult
from ewo_cli.reports.schedule.bottleneck import bottleneck_finding, load_section
from ewo_cli.reports.schedule.dispatch import dispatch_list, dispatch_sheet, steps_by_line
from ewo_cli.reports.schedule.gantt import gantt
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount, hours, ratio, share
from ewo_cli.scheduling.instance.quantities import more

# A delay this long would break a limit, which is worth a word.
_CLOSE_HOURS = 1.0
_LIMITS = {
    "makespan": ("finish in less than", hours),
    "output": ("make more than", amount),
    "lateness": ("have a cost of lateness below", amount),
}


def _delivery_findings(timeline: Timeline) -> Iterator[Finding]:
    results = timeline.report.products
    short = sorted((row for row in results if more(row.demand, row.made)), key=lambda row: row.made - row.demand)
    late = sorted((row for row in results if row.late_hours), key=lambda row: -row.late_hours)
    if short:
        lacking = sum(row.demand - row.made for row in short)
        names = listed([f"{row.product} by {amount(row.demand - row.made)}" for row in short])
        yield Finding("bad", f"{amount(lacking)} of the demand is not made.", f"Short: {names}.", "products")
    if late:
        names = listed([f"{row.product} by {hours(row.late_hours)}" for row in late])
        yield Finding("bad", f"{counted(len(late), 'product is', 'products are')} late.", f"{names}.", "products")
    if not short and not late:
        on_time = ", and on time" if timeline.plant.products.has("due") else ""
        yield Finding("good", f"All demand is made{on_time}.")


def _close_calls(timeline: Timeline) -> Iterator[Finding]:
    products, calls = timeline.products, []
    if (spare := timeline.plant.horizon_hours - timeline.report.makespan) < _CLOSE_HOURS:
        calls.append((spare, "the end of the horizon"))
    for row in timeline.report.products:
        if (due := products[row.product].due) is not None and row.finish is not None and not row.late_hours:
            calls.append((due - row.finish, f"the due time of {row.product}"))
    for batch in timeline.schedule.batches:
        if (keeps := products[batch.product].max_hold_hours) is not None:
            calls.append(
                (batch.mix_end + keeps - batch.pack_end, f"the hold time of batch {batch.name}, {batch.product}")
            )
    if close := [f"{max(0, spare) * 60:.0f} min on {what}" for spare, what in sorted(calls) if spare < _CLOSE_HOURS]:
        rest = f", and under an hour on {len(close) - 2} more" if close[2:] else ""
        yield Finding("warn", "There is little room for delay.", f"To spare: {'; '.join(close[:2])}{rest}.", "products")


def _tiles(timeline: Timeline, summary: standing.Summary) -> list[Tile]:
    report, plant = timeline.report, timeline.plant
    demand = sum(row.demand for row in report.products)
    finish = timeline.when(report.makespan) if plant.start else f"of a horizon of {hours(plant.horizon_hours)}"
    late = counted(sum(bool(row.late_hours) for row in report.products), "product")
    tiles = {
        "makespan": Tile("Finished after", hours(report.makespan), finish),
        "output": Tile("Output", amount(report.output), f"{share(report.output / demand)} of demand" if demand else ""),
        **(
            {"lateness": Tile("Cost of lateness", amount(report.lateness), f"{late} late")}
            if plant.objective == "lateness"
            else {}
        ),
    }
    batches = counted(len(timeline.schedule.batches), "batch", "batches")
    cleanings = counted(len(timeline.schedule.cleanings), "line cleaning")
    return [
        tiles.pop(plant.objective),
        standing.gap_tile(summary),
        *tiles.values(),
        Tile("Changeovers", hours(report.changeover_hours), f"{len(report.changeovers):,} in all, and {cleanings}"),
        Tile("Waiting in tanks", hours(report.waiting_hours), f"beyond ageing, over {batches}"),
    ]


def _products(timeline: Timeline) -> Grid:
    batches: dict[str, list[float]] = {name: [] for name in timeline.products}
    for batch in timeline.schedule.batches:
        batches[batch.product].append(batch.pack_end - batch.mix_end)
    plant, results = timeline.plant, timeline.report.products
    rules = [timeline.products[row.product] for row in results]
    finishes = [row.finish for row in results]
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.product for row in results],
        Column("Demand", "amount"): [row.demand for row in results],
        Column("Made", "amount"): [row.made for row in results],
        Column("Of demand", "share"): [ratio(row.made, row.demand) for row in results],
        Column("Batches", "count"): [row.batches for row in results],
        Column("Packed by", "clock"): [None if end is None else timeline.moment(end) for end in finishes],
        Column("Packed by hour", "hours"): list(finishes),
        Column("Due at hour", "hours"): [rule.due for rule in rules],
        Column("Hours late", "hours"): [row.late_hours or None for row in results],
        Column("Longest hold, h", "hours"): [max(batches[row.product], default=None) for row in results],
        Column("Hold allowed, h", "hours"): plant.products.column("max_hold_hours"),
    }
    used = {column: cells for column, cells in columns.items() if any(cell is not None for cell in cells)}
    note = "A batch is held from the end of its mixing to the end of its packing."
    return Grid("Products", list(used), list(zip(*used.values(), strict=True)), note)


def schedule_page(result: ScheduleResult) -> Page:
    timeline, summary, plant = Timeline(result), result.summary, result.instance
    steps = steps_by_line(timeline)
    findings = list(_delivery_findings(timeline))
    sections = [Section("products", "Products", [_products(timeline)])]
    if result.schedule.batches:
        findings += [*_close_calls(timeline), bottleneck_finding(timeline)]
        lists = [dispatch_list(timeline, line, own) for line, own in steps.items()]
        sections = [
            Section("gantt", "Gantt chart", [gantt(timeline)]),
            load_section(timeline),
            *sections,
            Section("dispatch", "Dispatch lists", lists, "Each prints on its own pages. dispatch.csv holds them all."),
        ]
    start = f"from {timeline.when(0)}" if plant.start else ""
    return Page(
        "Schedule",
        plant.name,
        standing.verdict(summary, findings, "schedule", *_LIMITS[plant.objective]),
        _tiles(timeline, summary),
        [*findings, *standing.run_findings(summary)],
        [*sections, standing.run_section(summary)],
        subtitle=" · ".join(filter(None, [counted(len(plant.products), "product"), start, standing.made_on(summary)])),
        sheets={"dispatch": dispatch_sheet(timeline, steps)},
    )
