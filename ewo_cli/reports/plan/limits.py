"""The shared limits of a plan: how full each is, and what raising it would save."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.files.wording import counted
from ewo_cli.planning.columns import Floats
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Section
from ewo_cli.reports.plan.totals import Totals
from ewo_cli.reports.wording import amount, ratio

# For each kind of limit: its title, its name, and its unit.
_KINDS = {
    "pack": ("Packing hours", "packing hours for {name} at {site}", "hour"),
    "mix": ("Mixing hours", "mixing hours for {name} at {site}", "hour"),
    "shared": ("Shared hours", "hours of {name} at {site}", "hour"),
    "storage": ("Storage", "storage at {site}", "unit of space"),
    "supply": ("Supply", "supply of {name} from {site}", "unit"),
}
_STAGES = {"pack": "packing", "mix": "mixing", "shared": "shared"}
_FULL, _OVER = 0.995, 1.005
_MOST_HEAT_ROWS = 40
_MOST_LISTED = 10
_LEAST_OVERTIME = 0.005  # hours: less would be shown as 0.00
# Up to full, blue deepens. Full and overtime stand apart in lightness as well as in hue.
_HEAT_TOP = 1.2
_IDLE, _BUSY, _REACHED, _OVERTIME = "#f4f8fb", "#4d9bcd", "#b34700", "#2b1200"
_HEAT_COLOURS = (
    (0, _IDLE),
    (_FULL, _BUSY),
    (_FULL, _REACHED),
    (_OVER, _REACHED),
    (_OVER, _OVERTIME),
    (_HEAT_TOP, _OVERTIME),
)


@dataclass(frozen=True)
class LimitUse:
    kind: str
    site: str
    name: str
    used: Floats
    available: Floats  # 0 in the weeks in which it is unlimited, like `used`
    price: Floats

    @property
    def title(self) -> str:
        return _KINDS[self.kind][1].format(name=self.name, site=self.site)

    @property
    def unit(self) -> str:
        return _KINDS[self.kind][2]

    @property
    def load(self) -> Floats:
        """NaN where there is none to use, and infinite where all is overtime."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.used > 1e-9, self.used, 0.0) / self.available

    @property
    def full_weeks(self) -> int:
        return int((self.load >= _FULL).sum())

    @property
    def worth(self) -> float:
        """What 1% more would save: hours, places and tonnes have no other common measure."""
        return float(self.price @ self.available) / 100


def limits_of(totals: Totals) -> list[LimitUse]:
    prices, weeks = totals.plan.prices, range(1, totals.facts.weeks + 1)
    return [
        LimitUse(
            usage.limit,
            totals.facts.sites[usage.site],
            usage.name,
            np.where(limited, usage.used, 0.0),
            np.where(limited, usage.available, 0.0),
            np.array([max(0.0, prices.get((usage.limit, usage.site, usage.name, week), 0.0)) for week in weeks]),
        )
        for usage in sorted(totals.report.usage, key=lambda usage: (usage.site, usage.name))
        if (limited := np.isfinite(usage.available)).any()
    ]


def tightest(limits: list[LimitUse], cost: float) -> list[LimitUse]:
    """Those that are worth raising, or at least full at times."""
    tight = (limit for limit in limits if limit.full_weeks or limit.worth > 1e-8 * cost)
    return sorted(tight, key=lambda limit: (-limit.worth, -limit.full_weeks))


def limit_finding(limits: list[LimitUse], totals: Totals) -> Finding:
    tight = tightest(limits, totals.report.objective)
    if not tight:
        return Finding("good", "No line, store or supplier is ever used to its limit.", section="limits")
    limit = tight[0]
    full = f"It is full in {counted(limit.full_weeks, 'week')}." if limit.full_weeks else ""
    if not limit.worth:
        return Finding("note", f"The limit that is most often reached: {limit.title}.", full, "limits")
    week = int(limit.price.argmax())
    saving = (
        f"1% more in every week would save about {amount(limit.worth)}, "
        f"and one more {limit.unit} in week {totals.weeks[week]} about {amount(limit.price[week])}."
    )
    return Finding("note", f"Most worth raising: {limit.title}.", f"{full} {saving}".strip(), "limits")


def _worth_raising(limits: list[LimitUse], totals: Totals) -> Grid:
    columns = [
        Column("Limit"),
        Column("Used overall", "share"),
        Column("Weeks full", "count"),
        Column("1% more saves", "amount", bar=True),
        Column("Dearest week"),
        Column("Saving in that week", "amount"),
        Column("For"),
    ]
    rows = [
        (
            limit.title[0].upper() + limit.title[1:],
            ratio(limit.used.sum(), limit.available.sum()),
            limit.full_weeks,
            *(
                (limit.worth, totals.weeks[int(limit.price.argmax())], limit.price.max(), f"one more {limit.unit}")
                if limit.price.any()
                else (None,) * 4
            ),
        )
        for limit in tightest(limits, totals.report.objective)[:_MOST_LISTED]
    ]
    if not any(row[3] for row in rows):
        note = "This result puts no price on them, so they are ranked by how often they are full."
        return Grid("Limits that are reached", columns[:3], [row[:3] for row in rows], note)
    note = "Estimates that hold for a small step. Before you invest, change the limit, plan again and use ewo compare."
    return Grid("Limits most worth raising", columns, rows, note)


def _contracts(totals: Totals) -> Grid:
    """Those that make the plan buy what it does not want."""
    rows = []
    for usage in totals.report.usage:
        prices = [
            totals.plan.prices.get((usage.limit, usage.site, usage.name, at + 1), 0.0) for at in range(len(usage.used))
        ]
        if usage.limit == "supply" and (cost := np.maximum(-np.array(prices), 0)).any():
            name = f"{usage.name} from {totals.facts.sites[usage.site]}"
            rows.append((name, int((cost > 0).sum()), float(cost @ usage.used) / 100, cost.max()))
    columns = [
        Column("Contract"),
        Column("Weeks in which it binds", "count"),
        Column("1% less saves", "amount", bar=True),
    ]
    columns.append(Column("One unit less saves up to", "amount"))
    return Grid("Contracts that cost money", columns, sorted(rows, key=lambda row: -row[2]))


def _overtime(totals: Totals) -> Grid:
    rows = []
    for usage in totals.report.usage:
        if stage := _STAGES.get(usage.limit):
            name = f"{totals.facts.sites[usage.site]} · {usage.name}"
            hours = np.clip(usage.used - usage.available, 0, usage.overtime)
            rows += [
                (at, (name, totals.weeks[at], hours[at], usage.overtime[at], hours[at] * usage.cost[at], stage))
                for at in np.flatnonzero(hours >= _LEAST_OVERTIME)
            ]
    by_week = [row for _, row in sorted(rows)]
    columns = [Column("Line"), Column("Week"), Column("Hours", "hours"), Column("Allowed", "hours")]
    columns += [Column("Cost", "amount"), Column("Stage")]
    total = ("Total", None, sum(row[2] for row in by_week), None, sum(row[4] for row in by_week), None)
    return Grid("Overtime", columns, by_week, totals=[total], two_keys=True)


def contract_findings(totals: Totals) -> list[Finding]:
    return [
        Finding(
            "note",
            f"The contract for {name} asks for more than is worth buying in {counted(weeks, 'week')}.",
            f"1% less in those weeks would save about {amount(saving)}.",
            "limits",
        )
        for name, weeks, saving, _ in _contracts(totals).rows[:1]
    ]


def _heat_map(kind: str, limits: list[LimitUse], weeks: list[str]) -> Chart:
    busiest = sorted(range(len(limits)), key=lambda at: (-limits[at].full_weeks, -np.nansum(limits[at].load)))
    shown = [limits[at] for at in sorted(busiest[:_MOST_HEAT_ROWS])]
    names = [f"{limit.site} · {limit.name}" if limit.name else limit.site for limit in shown]
    heat = {
        "type": "heatmap",
        "x": weeks,
        "z": charts.series([np.minimum(limit.load, _HEAT_TOP) for limit in shown], 4),
        "text": [
            [f"{amount(used)} of {amount(room)}" for used, room in zip(limit.used, limit.available, strict=True)]
            for limit in shown
        ],
        "zmin": 0,
        "zmax": _HEAT_TOP,
        "colorscale": [(at / _HEAT_TOP, shade) for at, shade in _HEAT_COLOURS],
        "showscale": False,
        "xgap": 1 if len(weeks) <= 104 else 0,
        "ygap": 1,
        "hoverongaps": False,
        "hovertemplate": "%{y}, week %{x}<br>%{text} used<extra></extra>",
    }
    shades = {"idle": _IDLE, "nearly full": _BUSY, "full": _REACHED}
    shades |= (
        {"overflow" if kind == "storage" else "overtime": _OVERTIME}
        if any((limit.load > _OVER).any() for limit in shown)
        else {}
    )
    square = {"symbol": "square", "size": 12, "line": {"width": 1, "color": charts.PALE}}
    key = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [None],
            "y": [None],
            "name": name,
            "marker": square | {"color": shade},
        }
        for name, shade in shades.items()
    ]
    layout = {"xaxis": charts.week_axis(weeks), "yaxis": charts.row_axis(names)}
    note = f"The {len(shown)} busiest of {len(limits)}." if len(shown) < len(limits) else ""
    return Chart(
        _KINDS[kind][0], {"data": [heat, *key], "layout": layout}, note, 120 + 19 * max(3, len(shown)), half=True
    )


def limits_section(limits: list[LimitUse], totals: Totals) -> Section:
    kinds = {kind: [limit for limit in limits if limit.kind == kind] for kind in _KINDS}
    maps = [_heat_map(kind, own, totals.weeks) for kind, own in kinds.items() if own]
    return Section("limits", "Capacity", [_worth_raising(limits, totals), _overtime(totals), _contracts(totals), *maps])
