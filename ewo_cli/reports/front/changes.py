"""What changes from one plan of a front to another, in a sentence."""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import fmean

from ewo_cli.files.wording import counted, listed
from ewo_cli.pareto.archive import Entry, Share
from ewo_cli.reports.plan.text import cost_name
from ewo_cli.reports.wording import amount, share

# A change is named if it saves this share of the impact that the best of its kind saves.
_NOTABLE = 0.2
_MOST_INGREDIENTS = 2
_MOSTLY = 0.5  # of an ingredient's saving: if buying less of it gives that, it is the lever
_NOISE = 1e-6
_LEAST_COST = 1e-3  # of a step's extra cost


def _notable(savings: Mapping[str, float]) -> list[str]:
    """Those that save the most, largest first."""
    least = _NOTABLE * max(savings.values(), default=0.0)
    return sorted((name for name in savings if savings[name] >= least and savings[name] > 0), key=lambda n: -savings[n])


def _total(shares: Mapping[str, Share], figure: str) -> float:
    return sum(getattr(each, figure) for each in shares.values())


def _shift(before: Mapping[str, Share], after: Mapping[str, Share], sign: float) -> tuple[float, str, str]:
    """How much went from which sites to which: of all that changed, those that moved the impact most by that sign."""
    change, unit = {}, {}
    for site in {**before, **after}:
        old, new = before.get(site, Share()), after.get(site, Share())
        change[site], unit[site] = (
            new.quantity - old.quantity,
            (old.impact + new.impact) / (old.quantity + new.quantity),
        )
    noise = _NOISE * _total(before, "quantity")
    lost, gained = ({site: side * more for site, more in change.items() if side * more > noise} for side in (-1, 1))
    if not (lost and gained):
        return 0.0, "", ""
    left, reached = (fmean([unit[site] for site in side], list(side.values())) for side in (lost, gained))
    losing = _notable({site: sign * less * (unit[site] - reached) for site, less in lost.items()})
    gaining = _notable({site: sign * more * (left - unit[site]) for site, more in gained.items()})
    moved = min(sum(lost[site] for site in losing), sum(gained[site] for site in gaining))
    return moved, listed(losing, 2), listed(gaining, 2)


def _sign(before: Entry, after: Entry, part: str) -> float:
    """1 where that part of the impact falls, and -1 where it rises."""
    return math.copysign(1.0, before.impacts[part] - after.impacts[part])


def _purchases(before: Entry, after: Entry) -> str:
    sign, told = _sign(before, after, "purchases"), []
    saved = {name: _total(own, "impact") - _total(after.bought[name], "impact") for name, own in before.bought.items()}
    names = _notable({name: sign * saving for name, saving in saved.items()})
    for name in names[:_MOST_INGREDIENTS]:
        old, new = before.bought[name], after.bought[name]
        quantity, losing, gaining = _shift(old, new, sign)
        fewer = _total(old, "quantity") - _total(new, "quantity")
        if sign * fewer * _total(old, "impact") > _MOSTLY * sign * saved[name] * _total(old, "quantity") or not old:
            told.append(f"{amount(abs(fewer))} units {'less' if fewer > 0 else 'more'} of {name}")
        elif quantity:
            told.append(f"{amount(quantity)} units of {name} from {gaining} instead of {losing}")
        else:
            told.append(f"{name} with {'less' if sign > 0 else 'more'} impact")
    also = f", and switches some {listed(others, 2)}" if (others := names[_MOST_INGREDIENTS:]) else ""
    return f"buys {', and '.join(told)}{also}"


def _production(before: Entry, after: Entry) -> str:
    quantity, losing, gaining = _shift(before.made, after.made, _sign(before, after, "production"))
    if quantity:
        return f"moves {amount(quantity)} units of production from {losing} to {gaining}"
    more = _total(after.made, "quantity") - _total(before.made, "quantity")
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
    paid = [part for part in parts if part != "sales"]
    told = [f"{amount(abs(more[part]))} {'more' if more[part] > 0 else 'less'} in {cost_name(part)}" for part in paid]
    text = f" It costs {listed(told, len(told))}." if told else ""
    if "sales" in parts:
        text += f" Outlets pay {amount(abs(more['sales']))} {'less' if more['sales'] > 0 else 'more'}."
    return text


def what_changed(before: Entry, after: Entry) -> str:
    """The largest saving first, and then what it costs."""
    saved = {part: before.impacts[part] - after.impacts[part] for part in _CHANGES}
    parts = sorted(
        (p for p in saved if abs(saved[p]) >= _NOTABLE * max(saved.values()) and saved[p]), key=lambda p: -saved[p]
    )
    sentence = "; ".join(_CHANGES[part](before, after) for part in parts)
    return f"{sentence[0].upper()}{sentence[1:]}.{_costs(before, after)}"
