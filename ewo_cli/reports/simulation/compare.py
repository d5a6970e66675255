"""Simulations side by side. Runs with one number meet the same luck, so they are compared in pairs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ewo_cli.files.problems import InputError
from ewo_cli.files.wording import counted
from ewo_cli.reports import charts
from ewo_cli.reports.compare.inputs import input_changes
from ewo_cli.reports.page import Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.results import SimulationResult
from ewo_cli.reports.simulation import text
from ewo_cli.reports.simulation.page import CHARTS, RUN_COLUMNS, chart_by_week, run_grid, weekly
from ewo_cli.reports.wording import amount, share
from ewo_cli.simulation.figures import Mean

_OPTIONS = ("seed", "fill_rate", "change_cost", "freeze_weeks", "freeze_days", "firm_weeks", "firm_days", "shelf_life")
_MOST_SKUS = 10


def _signed(name: str, value: float) -> str:
    return f"{100 * value:+z.2f} points" if name == "fill_rate" else "+" * (value > 0) + amount(value)


@dataclass(frozen=True)
class _Pair:
    label: str
    base: SimulationResult
    other: SimulationResult
    runs: list[int]  # that all the results have

    @property
    def by_run(self) -> dict[int, dict[str, float]]:
        old, new = self.base.simulation.by_run, self.other.simulation.by_run
        return {run: {name: new[run][name] - old[run][name] for name in new[run]} for run in self.runs}

    def difference(self, name: str) -> Mean:
        return Mean.of([run[name] for run in self.by_run.values()])

    def interval(self, name: str) -> str:
        return " to ".join(_signed(name, end) for end in self.difference(name).interval or ()).replace(
            " points to", " to"
        )

    def is_clear(self, name: str) -> bool:
        interval = self.difference(name).interval
        return interval is not None and interval[0] * interval[1] > 0

    @property
    def inputs(self) -> list[tuple[str, str]]:
        old, new = (each.summary.get("options", {}) for each in (self.base, self.other))
        flags = [
            (f"--{name.replace('_', '-')}", f"{old.get(name)} to {new.get(name)}".replace("None", "none"))
            for name in _OPTIONS
            if old.get(name) != new.get(name)
        ]
        return input_changes(self.base.instance, self.other.instance) + flags

    def findings(self) -> Iterator[Finding]:
        luck = [
            (each.summary.get("options", {}).get("seed"), each.summary.get("back_test"), each.instance.first_week)
            for each in (self.base, self.other)
        ]
        if luck[0] != luck[1]:
            detail = "Its seed, its first week or its use of --actuals differs, so chance widens every difference."
            yield Finding("warn", f"{self.label} met other luck.", detail)
        if len(self.runs) < max(len(each.simulation.runs) for each in (self.base, self.other)):
            yield Finding(
                "warn", f"Only {counted(len(self.runs), 'run')} can be compared.", "The others are not in every result."
            )
        for name in RUN_COLUMNS:
            if self.is_clear(name):
                headline = f"{text.LABELS[name]} of {self.label}: {_signed(name, self.difference(name).value)}."
                yield Finding("note", headline, f"The {text.INTERVAL} is {self.interval(name)}.", "figures")
        gaps = [each.summary.get("largest_gap") or 0.0 for each in (self.base, self.other)]
        if 0 < abs(self.difference("cost").value) < max(gaps) * abs(self.base.simulation.means["cost"].value):
            detail = f"Those are up to {share(max(gaps), 2)}. A longer --time-limit or a smaller --gap makes it surer."
            yield Finding("note", f"The difference in cost of {self.label} is smaller than the plans' gaps.", detail)

    def sku_grid(self) -> Grid:
        old = {row.sku: row for row in self.base.simulation.skus}
        pairs = [(old[row.sku], row) for row in self.other.simulation.skus if row.sku in old]
        pairs.sort(key=lambda two: -abs(two[1].late + two[1].missed - two[0].late - two[0].missed))
        rows = [
            (new.sku, was.fill_rate, new.fill_rate, new.mean_stock - was.mean_stock, new.waste - was.waste)
            for was, new in pairs[:_MOST_SKUS]
            if new != was
        ]
        columns = [
            Column("Fill rate was", "share"),
            Column("is", "share"),
            Column("Stock", "change"),
            Column("Waste", "change"),
        ]
        return Grid(f"SKUs of {self.label}", [Column("SKU"), *columns], rows)


def _verdict(pair: _Pair, first: str) -> Finding:
    fill, cash, stock = (
        _signed(name, pair.difference(name).value) for name in ("fill_rate", "cash_cost", "mean_stock")
    )
    headline = f"Against {first}, {pair.label} has {fill} of fill rate, {stock} of mean stock and {cash} of cash cost."
    if len(pair.runs) < 2:
        return Finding("note", headline, "One run cannot tell how much of that is chance.")
    sure = "more than chance" if pair.is_clear("fill_rate") else "within chance"
    return Finding(
        "note", headline, f"Over {counted(len(pair.runs), 'pair')} of runs, the difference in fill rate is {sure}."
    )


def simulations_page(results: Mapping[str, SimulationResult]) -> Page:
    (first, base), *others = results.items()
    lengths = {label: len(each.simulation.weeks) // len(each.simulation.runs) for label, each in results.items()}
    for label, weeks in lengths.items():
        if weeks != lengths[first]:
            problem = f"{label} lives through {counted(weeks, 'week')}, but {first} through {lengths[first]}."
            raise InputError(base.instance.worded(f"{problem} Simulate as many in both."))
    runs = sorted(set(base.simulation.runs).intersection(*(each.simulation.runs for _, each in others)))
    if not runs:
        raise InputError("These simulations have no run in common. Simulate again, with more time.")
    pairs, by_run = [_Pair(label, base, other, runs) for label, other in others], base.simulation.by_run
    means = {name: Mean.of([by_run[run][name] for run in runs]).value for name in text.LABELS}
    figures = [
        Grid(
            "Means",
            [
                Column("Figure"),
                *(Column(title, "amount") for title in (first, pair.label, "Difference", text.INTERVAL)),
            ],
            [
                (
                    label,
                    text.shown(name, means[name]),
                    text.shown(name, means[name] + more),
                    _signed(name, more),
                    pair.interval(name),
                )
                for name, label in text.LABELS.items()
                if (more := pair.difference(name).value) or means[name]
            ],
        )
        for pair in pairs
    ]
    drawn = [
        chart_by_week(
            name,
            base.instance,
            [
                charts.line(
                    label, weekly([each.simulation.runs[run] for run in runs], name).mean(axis=0), charts.colour(at)
                )
                for at, (label, each) in enumerate(results.items())
            ],
        )
        for name in CHARTS
        if any(getattr(row, name) for each in results.values() for row in each.simulation.weeks)
    ]
    changes = dict.fromkeys(RUN_COLUMNS, "change") | {"fill_rate": "share_change"}
    inputs = [Grid(f"How {pair.label} differs", [Column("Input"), Column("Change")], pair.inputs) for pair in pairs]
    tiles = [
        Tile(
            label,
            share(each.simulation.means["fill_rate"].value, 2),
            f"on time; {text.extent(each.simulation, each.summary)}",
        )
        for label, each in results.items()
    ]
    return Page(
        "Simulations compared",
        " and ".join(results),
        _verdict(pairs[0], first),
        tiles,
        [finding for pair in pairs for finding in pair.findings()]
        or [Finding("good", "No difference is beyond chance.")],
        [
            Section("figures", "Side by side", [*figures, *drawn]),
            Section(
                "runs", "Run by run", [run_grid(f"{pair.label} less {first}", pair.by_run, changes) for pair in pairs]
            ),
            Section("skus", "What changed most", [pair.sku_grid() for pair in pairs]),
            Section("inputs", "Input", inputs),
        ],
        "What differs",
    )
