"""A front as text: its chart and table for the terminal."""

from __future__ import annotations

import textwrap

from ewo_cli.pareto.archive import Entry
from ewo_cli.pareto.front import Front
from ewo_cli.reports.front.changes import what_changed
from ewo_cli.reports.terminal import WIDTH
from ewo_cli.reports.wording import amount, share

_PLOT_COLUMNS, _PLOT_ROWS = 60, 14


def _chart(front: Front) -> list[str]:
    cheapest, greenest = front.points[0], front.points[-1]
    rows = [[" "] * _PLOT_COLUMNS for _ in range(_PLOT_ROWS)]
    for point in front.points:
        across = (point.impact - greenest.impact) / (cheapest.impact - greenest.impact)
        down = (greenest.cost - point.cost) / (greenest.cost - cheapest.cost)
        rows[round(down * (_PLOT_ROWS - 1))][round(across * (_PLOT_COLUMNS - 1))] = "o"
    labels = [amount(greenest.cost), *[""] * (_PLOT_ROWS - 2), amount(cheapest.cost)]
    margin, left, right = max(4, *map(len, labels)), amount(greenest.impact), amount(cheapest.impact)
    return [
        "cost".rjust(margin),
        *(f"{label:>{margin}} |{''.join(row)}".rstrip() for label, row in zip(labels, rows, strict=True)),
        f"{'':{margin}} +{'-' * _PLOT_COLUMNS}",
        f"{'':{margin}}  {left}{'impact'.center(_PLOT_COLUMNS - len(left) - len(right))}{right}",
    ]


def _table(front: Front) -> list[str]:
    def line(*cells: object) -> str:
        return "{:>5}{:>17}{:>15}{:>8}{:>16}  {}".format(*cells).rstrip()

    lines = [line("point", "cost", "impact", "gap", "per unit saved", "mostly in")]
    for point, step in zip(front.points, [None, *front.steps], strict=True):
        price = source = ""
        if step:
            parts = {"ingredients": step.ingredients, "factories": step.factories, "transport": step.transport}
            price, source = amount(step.cost_per_impact), max(parts, key=parts.__getitem__)
        gap = "" if point.gap is None else f"{point.gap:.2%}"
        lines.append(line(point.point, amount(point.cost), amount(point.impact), gap, price, source))
    return lines


def overview(front: Front, cheapest: Entry, greenest: Entry) -> str:
    if not front.steps:
        return "\n".join([*_table(front), "", "No plan was found that is greener than the cheapest."])
    extra = f"{share(greenest.cost / cheapest.cost - 1)} more cost" if cheapest.cost else amount(greenest.cost)
    whole = (
        f"From end to end, impact falls by {share(1 - greenest.impact / cheapest.impact)} for {extra}. "
        f"The greenest plan: {what_changed(cheapest, greenest)} steps.csv says the same of each step."
    )
    return "\n".join([*_chart(front), "", *_table(front), "", *textwrap.wrap(whole, WIDTH)])
