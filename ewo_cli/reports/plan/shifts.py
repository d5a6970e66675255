"""The shift pattern that a plan chooses for each line, and how well it fills its hours."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from ewo_cli.files.day_wording import with_weekday
from ewo_cli.files.wording import counted
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.instance.schema import Shift
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Columns, Finding, Grid, Section, filled_grid
from ewo_cli.reports.plan.totals import Totals
from ewo_cli.reports.wording import amount, ratio

_MOST_CHARTS = 8


@dataclass(frozen=True)
class Spell:
    """A line's consecutive weeks on one pattern."""

    shift: Shift
    weeks: range  # counted from 1
    used: float
    available: float

    @property
    def line(self) -> str:
        return f"{self.shift.factory} · {self.shift.line}"


def spells_of(report: Report) -> list[list[Spell]]:
    """Gives those of each line that has a choice, in order."""
    usage, lines = {(each.site, each.name): each for each in report.usage if each.limit == "pack"}, []
    for line, chosen in report.patterns.items():
        spells, first = [], 0
        for row, same in groupby(chosen.tolist()):
            end = first + len(list(same))
            hours = (usage[line].used[first:end].sum(), usage[line].available[first:end].sum())
            spells.append(Spell(report.facts.chain.shifts[row], range(first + 1, end + 1), *hours))
            first = end
        lines.append(spells)
    return lines


def shifts_in_words(report: Report) -> str:
    """Names the first change of pattern, and counts the others."""
    changes = [pair for spells in spells_of(report) for pair in pairwise(spells)]
    if not changes:
        return "No line changes its pattern."
    before, after = min(changes, key=lambda pair: pair[1].weeks[0])
    when = with_weekday(report.facts.week_name(after.weeks[0]))
    what = f"{after.shift.line} at {after.shift.factory} goes from {before.shift.pattern} to {after.shift.pattern}"
    return f"{what} in week {when}" + (f", the first of {counted(len(changes), 'change')}." if changes[1:] else ".")


def shift_findings(totals: Totals) -> list[Finding]:
    report = totals.report
    headline = f"The chosen shifts cost {amount(report.costs['shifts'])}."
    return [Finding("note", headline, shifts_in_words(report), "shifts")] if report.patterns else []


def _table(totals: Totals, spells: list[Spell]) -> Grid:
    columns: Columns = {
        Column("Line"): [spell.line for spell in spells],
        Column("Pattern"): [spell.shift.pattern for spell in spells],
        Column("From"): [totals.week_name(spell.weeks[0]) for spell in spells],
        Column("To"): [totals.week_name(spell.weeks[-1]) for spell in spells],
        Column("Hours a week", "amount"): [spell.shift.hours for spell in spells],
        Column("Used", "share", bar=True): [ratio(spell.used, spell.available) for spell in spells],
        Column("Cost", "amount"): [spell.shift.cost * len(spell.weeks) for spell in spells],
    }
    return filled_grid("Shift patterns", columns, "Use above 100% is overtime.", two_keys=True)


def _chart(totals: Totals, spells: list[Spell], shades: dict[str, str]) -> Chart:
    line = (totals.facts.site[spells[0].shift.factory], spells[0].shift.line)
    usage = next(each for each in totals.report.usage if (each.limit, each.site, each.name) == ("pack", *line))
    chosen = np.array([spell.shift.pattern for spell in spells for _ in spell.weeks])
    bars = [
        charts.bars(name, np.where(chosen == name, usage.available, np.nan), shade, opacity=0.6)
        for name, shade in shades.items()
        if name in chosen
    ]
    figure = charts.by_week(totals.weeks, [*bars, charts.line("Used", usage.used, charts.INK)], "hours")
    return Chart(spells[0].line, figure, height=220, half=True)


def shift_sections(totals: Totals) -> list[Section]:
    if not (lines := spells_of(totals.report)):
        return []
    names = dict.fromkeys(totals.facts.chain.shifts.column("pattern"))
    shades = {name: charts.colour(at) for at, name in enumerate(names)}
    drawn = sorted(lines, key=lambda spells: -len(spells))[:_MOST_CHARTS]
    table = _table(totals, [spell for spells in lines for spell in spells])
    drawings = [_chart(totals, spells, shades) for spells in lines if spells in drawn]
    lead = f"The charts are of the {len(drawn)} lines that change most often." if lines[_MOST_CHARTS:] else ""
    return [Section("shifts", "Shifts", [table, *drawings], lead)]
