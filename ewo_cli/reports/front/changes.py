"""What changes from one plan of a front to another, in a sentence."""

from __future__ import annotations

from collections.abc import Mapping

from ewo_cli.files.wording import counted, listed
from ewo_cli.pareto.archive import Entry
from ewo_cli.reports.plan.text import cost_name
from ewo_cli.reports.wording import amount, share

# A change is named if it is this share of the largest of its kind.
_NOTABLE = 0.2
_NOISE = 1e-6
_LEAST_COST = 1e-3  # of a step's extra cost


def _shift(before: Mapping[str, float], after: Mapping[str, float]) -> tuple[float, str, str]:
    """How much went from which sites to which."""
    change = {site: after.get(site, 0.0) - before.get(site, 0.0) for site in {**before, **after}}
    least = max(_NOTABLE * max(map(abs, change.values()), default=0.0), _NOISE * sum(before.values()))
    largest_first = sorted(change, key=lambda site: -abs(change[site]))
    losing, gaining = ([site for site in largest_first if sign * change[site] > least] for sign in (-1, 1))
    moved = min(sum(max(0.0, sign * quantity) for quantity in change.values()) for sign in (-1, 1))
    return (moved, listed(losing, 2), listed(gaining, 2)) if losing and gaining else (0.0, "", "")


def _purchases(before: Entry, after: Entry) -> str:
    shifts = {name: _shift(bought, after.bought[name]) for name, bought in before.bought.items()}
    moved = sorted((name for name in shifts if shifts[name][0]), key=lambda name: -shifts[name][0])
    if not moved:
        less = after.impacts["purchases"] < before.impacts["purchases"]
        return f"buys ingredients with {'less' if less else 'more'} impact"
    quantity, losing, gaining = shifts[moved[0]]
    others = [name for name in moved[1:] if shifts[name][0] >= _NOTABLE * quantity]
    also = f", and switches some {listed(others, 2)}" if others else ""
    return f"buys {amount(quantity)} units of {moved[0]} from {gaining} instead of {losing}{also}"


def _production(before: Entry, after: Entry) -> str:
    quantity, losing, gaining = _shift(before.made, after.made)
    if quantity:
        return f"moves {amount(quantity)} units of production from {losing} to {gaining}"
    more = sum(after.made.values()) - sum(before.made.values())
    return f"makes {amount(abs(more))} units {'more' if more > 0 else 'less'}"


def _setups(before: Entry, after: Entry) -> str:
    more = after.setups - before.setups
    return f"has {counted(abs(more), 'set-up')} {'more' if more > 0 else 'fewer'}" if more else "sets up other SKUs"


def _transport(before: Entry, after: Entry) -> str:
    old, new = before.impacts["transport"], after.impacts["transport"]
    return f"hauls {share(abs(new / old - 1))} {'more' if new > old else 'less'}" if old else "hauls further"


_CHANGES = {"purchases": _purchases, "production": _production, "sku_setups": _setups, "transport": _transport}


def _costs(before: Entry, after: Entry) -> str:
    """Every part that moves, so that the figures add up to the step's extra cost."""
    more = {part: after.costs[part] - cost for part, cost in before.costs.items() if part in after.costs}
    least = max(_LEAST_COST * abs(after.cost - before.cost), 1e-9 * abs(after.cost))
    parts = sorted((part for part in more if abs(more[part]) > least), key=lambda part: -more[part])
    told = [f"{amount(abs(more[part]))} {'more' if more[part] > 0 else 'less'} in {cost_name(part)}" for part in parts]
    return f" It costs {listed(told, len(told))}." if told else ""


def what_changed(before: Entry, after: Entry) -> str:
    """The largest saving first, and then what it costs."""
    saved = {part: before.impacts[part] - after.impacts[part] for part in _CHANGES}
    parts = sorted((p for p in saved if abs(saved[p]) >= _NOTABLE * max(saved.values())), key=lambda p: -saved[p])
    sentence = "; ".join(_CHANGES[part](before, after) for part in parts)
    return f"{sentence[0].upper()}{sentence[1:]}.{_costs(before, after)}"
