"""A front as text: its chart and table for the terminal, and what changes from one plan to the next."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from ewo_cli.files.wording import counted, listed
from ewo_cli.pareto.front import Front
from ewo_cli.pareto.pool import Found
from ewo_cli.reports.wording import amount, share

_WIDTH, _PLOT_COLUMNS, _PLOT_ROWS = 80, 60, 14
# A change is named if it is this share of the largest of its kind.
_NOTABLE = 0.2
_NOISE = 1e-6


def _shift(before: Mapping[str, float], after: Mapping[str, float]) -> tuple[float, str, str]:
    """How much went from which sites to which."""
    change = {site: after.get(site, 0.0) - before.get(site, 0.0) for site in {**before, **after}}
    least = max(_NOTABLE * max(map(abs, change.values()), default=0.0), _NOISE * sum(before.values()))
    largest_first = sorted(change, key=lambda site: -abs(change[site]))
    losing, gaining = ([site for site in largest_first if sign * change[site] > least] for sign in (-1, 1))
    moved = min(sum(max(0.0, sign * quantity) for quantity in change.values()) for sign in (-1, 1))
    return (moved, listed(losing, 2), listed(gaining, 2)) if losing and gaining else (0.0, "", "")


def _purchases(before: Found, after: Found) -> str:
    shifts = {name: _shift(bought, after.bought[name]) for name, bought in before.bought.items()}
    moved = sorted((name for name in shifts if shifts[name][0]), key=lambda name: -shifts[name][0])
    if not moved:
        less = after.impacts["purchases"] < before.impacts["purchases"]
        return f"buys ingredients with {'less' if less else 'more'} impact"
    quantity, losing, gaining = shifts[moved[0]]
    others = [name for name in moved[1:] if shifts[name][0] >= _NOTABLE * quantity]
    also = f", and switches some {listed(others, 2)}" if others else ""
    return f"buys {amount(quantity)} units of {moved[0]} from {gaining} instead of {losing}{also}"


def _production(before: Found, after: Found) -> str:
    quantity, losing, gaining = _shift(before.made, after.made)
    if quantity:
        return f"moves {amount(quantity)} units of production from {losing} to {gaining}"
    more = sum(after.made.values()) - sum(before.made.values())
    return f"makes {amount(abs(more))} units {'more' if more > 0 else 'less'}"


def _setups(before: Found, after: Found) -> str:
    more = after.setups - before.setups
    return f"has {counted(abs(more), 'set-up')} {'more' if more > 0 else 'fewer'}" if more else "sets up other SKUs"


def _transport(before: Found, after: Found) -> str:
    old, new = before.impacts["transport"], after.impacts["transport"]
    return f"hauls {share(abs(new / old - 1))} {'more' if new > old else 'less'}" if old else "hauls further"


_CHANGES = {"purchases": _purchases, "production": _production, "sku_setups": _setups, "transport": _transport}


def what_changed(before: Found, after: Found) -> str:
    """The largest saving first."""
    saved = {part: before.impacts[part] - after.impacts[part] for part in _CHANGES}
    parts = sorted((p for p in saved if abs(saved[p]) >= _NOTABLE * max(saved.values())), key=lambda p: -saved[p])
    sentence = "; ".join(_CHANGES[part](before, after) for part in parts)
    return f"{sentence[0].upper()}{sentence[1:]}."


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


def overview(front: Front, cheapest: Found, greenest: Found) -> str:
    if not front.steps:
        return "\n".join([*_table(front), "", "No plan was found that is greener than the cheapest."])
    extra = f"{share(greenest.cost / cheapest.cost - 1)} more cost" if cheapest.cost else amount(greenest.cost)
    whole = (
        f"From end to end, impact falls by {share(1 - greenest.impact / cheapest.impact)} for {extra}. "
        f"The greenest plan: {what_changed(cheapest, greenest)} steps.csv says the same of each step."
    )
    return "\n".join([*_chart(front), "", *_table(front), "", *textwrap.wrap(whole, _WIDTH)])
