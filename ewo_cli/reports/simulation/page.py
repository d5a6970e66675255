"""The page of a simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ewo_cli.files.day_wording import with_weekday
from ewo_cli.files.wording import counted, listed
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.instance import Chain
from ewo_cli.reports import charts, standing
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.plan.totals import part_name
from ewo_cli.reports.results import SimulationResult
from ewo_cli.reports.simulation import text
from ewo_cli.reports.wording import amount, share
from ewo_cli.simulation.figures import Simulation, WeekRow, figures_of

# By the column of weeks.csv: the chart's title and its unit.
CHARTS = {
    "fill_rate": ("Fill rate", "on time"),
    "closing_stock": ("Stock", "at the end of the week"),
    "waste": ("Waste", "quantity"),
    "cash_cost": ("Cash cost", "cost"),
}
RUN_COLUMNS = {
    "fill_rate": "share",
    "waste": "amount",
    "mean_stock": "amount",
    "cash_cost": "amount",
    "penalties": "amount",
}
_DUST_SHARE = 1e-7
_NOTABLE_FILL_RATE, _NOTABLE_SHARE, _WORST_SKUS = 0.005, 0.01, 3


def weekly(runs: Sequence[Sequence[WeekRow]], name: str) -> Floats:
    """Gives [run, week]. A week without demand misses nothing."""
    return np.array([[1.0 if (cell := getattr(row, name)) is None else cell for row in run] for run in runs])


def chart_by_week(name: str, chain: Chain, traces: list[charts.Trace], note: str = "") -> Chart:
    title, unit = CHARTS[name]
    weeks = [with_weekday(chain.week_name(week + 1)) for week in range(max(len(trace["y"]) for trace in traces))]
    figure = charts.by_week(
        weeks, [trace | {"mode": "markers"} if len(weeks) == 1 else trace for trace in traces], unit
    )
    if name == "fill_rate":
        figure["layout"]["yaxis"] |= {"rangemode": "normal", "tickformat": ".1~%", "hoverformat": ".2%"}
    return Chart(title, figure, note, half=True)


def _charts(found: Simulation, chain: Chain) -> Iterator[Chart]:
    for name in CHARTS:
        lived, promise = weekly(list(found.runs.values()), name), weekly([found.promised], name)[0]
        if not (lived.any() or promise.any()):
            continue
        edge = {"line": {"width": 0}, "legendgroup": "runs"}
        band = [
            charts.line("Lowest run", lived.min(axis=0), charts.PALE, showlegend=False) | edge,
            charts.line(
                "Range of the runs", lived.max(axis=0), charts.PALE, fill="tonexty", fillcolor=f"{charts.SKY}44"
            )
            | edge,
        ]
        mean = charts.line("Mean" if len(lived) > 1 else "Simulated", lived.mean(axis=0), charts.BLUE)
        yield chart_by_week(
            name, chain, [*band * (len(lived) > 1), mean, charts.line("Promised", promise, charts.ORANGE, "dash")]
        )


def _verdict(found: Simulation, summary: standing.Summary) -> Finding:
    fill, promise = found.means["fill_rate"], figures_of(found.promised)["fill_rate"]
    target = summary.get("target_fill_rate")
    against = (
        f"against a target of {share(target, 2)}" if target else f"where the first plan promised {share(promise, 2)}"
    )
    spread = f" The {text.INTERVAL} of that mean is {text.interval_text('fill_rate', fill)}." * bool(fill.interval)
    return Finding(
        "warn" if fill.value < (target or promise) - _NOTABLE_FILL_RATE else "good",
        f"{share(fill.value, 2)} of demand is delivered on time, {against}.",
        f"From {text.extent(found, summary)}, with a new plan in each week.{spread}",
    )


def _findings(found: Simulation, summary: standing.Summary) -> Iterator[Finding]:
    means, promise = found.means, figures_of(found.promised)
    if "target_fill_rate" in summary:
        yield Finding("note", "Safety stocks were chosen for this fill rate.", text.how_to_use_the_stocks(summary))
    lost = {
        row.sku: row.late + row.missed for row in found.skus if row.fill_rate is not None and row.fill_rate < 1 - 1e-6
    }
    if lost and sum(lost.values()):
        worst, fill = (
            sorted(lost, key=lambda sku: -lost[sku])[:_WORST_SKUS],
            {row.sku: row.fill_rate for row in found.skus},
        )
        part = share(sum(lost[sku] for sku in worst) / sum(lost.values()), 0)
        detail = f"{part} of it is of {listed(f'{sku} ({share(fill[sku] or 0.0)} on time)' for sku in worst)}."
        is_planned = (
            means["fill_rate"].value >= promise["fill_rate"] - _NOTABLE_FILL_RATE or "target_fill_rate" in summary
        )
        advice = "" if is_planned else " --fill-rate seeks safety stocks that deliver more."
        yield Finding(
            "note" if is_planned else "warn",
            f"{amount(sum(lost.values()))} is late or missed.",
            detail + advice,
            "skus",
        )
    if (waste := means["waste"].value) > promise["waste"] + _NOTABLE_SHARE * means["demand"].value:
        most = max(found.skus, key=lambda row: row.waste)
        detail = f"The first plan expected {amount(promise['waste'])}. {most.sku} has the most, {amount(most.waste)}."
        yield Finding("warn", f"{amount(waste)} is wasted.", detail, "skus")
    if (gap := summary.get("largest_gap")) and gap > standing.GOOD_GAP:
        detail = "Part of the cost may come from the search. A longer --time-limit narrows the gaps."
        yield Finding("note", f"The plans are proved only to within {share(gap)}.", detail, "runs")


def _tiles(found: Simulation) -> list[Tile]:
    promise = figures_of(found.promised)
    return [
        Tile(
            text.LABELS[name], text.shown(name, found.means[name].value), f"promised {text.shown(name, promise[name])}"
        )
        for name in ("fill_rate", "waste", "mean_stock", "cash_cost")
    ]


def _sku_grid(found: Simulation) -> Grid:
    amounts = ("late", "missed", "waste", "mean_stock", "closing_stock", "cash_cost", "penalties", "changed_setups")
    columns = [Column("SKU"), Column("Demand", "amount"), Column("Fill rate", "share"), Column("Promised", "share")]
    rows = [
        (row.sku, row.demand, row.fill_rate, row.promised_fill_rate, *(getattr(row, name) for name in amounts))
        for row in sorted(found.skus, key=lambda row: -row.late - row.missed)
    ]
    note = "Means over the runs. Costs that SKUs share, such as purchases and overtime, are not in these rows."
    return Grid("By SKU", [*columns, *(Column(text.LABELS[name], "amount") for name in amounts)], rows, note)


def run_grid(title: str, by_run: Mapping[int, Mapping[str, float]], styles: Mapping[str, str], note: str = "") -> Grid:
    columns = [Column("Run"), *(Column(text.LABELS[name], style) for name, style in styles.items())]  # type: ignore[arg-type]
    return Grid(title, columns, [(str(run), *(own[name] for name in styles)) for run, own in by_run.items()], note)


def simulation_page(result: SimulationResult) -> Page:
    found, summary, chain = result.simulation, result.summary, result.instance
    titles = ["Promised", "Simulated", *[text.INTERVAL] * (len(found.runs) > 1)]
    figures = Grid(
        "Beside the first plan",
        [Column("Figure"), *(Column(title, "amount") for title in titles)],
        [row[: len(titles) + 1] for row in text.beside_the_promise(found)],
        f"The fill rate is what arrives on time, over all demand. {text.shorter_promise(found)}".strip(),
        half=True,
    )
    dust = _DUST_SHARE * sum(abs(row.cost) for row in found.costs)
    costs = Grid(
        "Costs",
        [Column("Part"), Column("Promised", "amount"), Column("Simulated", "amount")],
        [
            (part_name(row.part), *(cost * (abs(cost) > dust) for cost in (row.promised, row.cost)))
            for row in found.costs
            if max(abs(row.cost), abs(row.promised)) > dust
        ],
        "Penalties are not paid out.",
        [("Total", sum(row.promised for row in found.costs), sum(row.cost for row in found.costs))],
        half=True,
    )
    findings = [*_findings(found, summary), *standing.run_findings(summary)]
    return Page(
        "Simulation",
        chain.name,
        _verdict(found, summary),
        _tiles(found),
        findings or [Finding("good", "All goes as the first plan promised.")],
        [
            Section("figures", "Promised and simulated", [figures, costs]),
            Section("weeks", "Week by week", list(_charts(found, chain))),
            Section("skus", "SKUs", [_sku_grid(found)]),
            Section("runs", "Runs", [run_grid("By run", found.by_run, RUN_COLUMNS, "weeks.csv has each run's weeks.")]),
            standing.run_section(summary),
        ],
        subtitle=" · ".join(filter(None, [counted(len(chain.skus), "SKU"), standing.made_on(summary)])),
    )
