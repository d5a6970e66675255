"""The front as it is reported: the undominated points, and the steps between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise

from ewo_cli.pareto.archive import Archive, Entry
from ewo_cli.pareto.epsilon_constraint import impact_limits
from ewo_cli.planning.solution import Plan

_NOISE = 1e-12


@dataclass(frozen=True)
class Point:
    """A row of front.csv."""

    point: int
    impact_limit: float
    cost: float
    impact: float
    bound: float | None
    gap: float | None
    plan: str


@dataclass(frozen=True)
class Step:
    """A row of steps.csv. `ingredients`, `factories` and `transport` add up to `impact_saved`."""

    from_point: int
    to_point: int
    extra_cost: float
    impact_saved: float
    cost_per_impact: float
    ingredients: float
    factories: float
    transport: float
    what_changed: str


@dataclass(frozen=True)
class Front:
    """From the cheapest point to the greenest."""

    points: list[Point]
    steps: list[Step]
    # In the order of the points. Empty if the result was written: the plans are then in its folder.
    plans: list[Plan] = field(default_factory=list, repr=False)


def undominated(archive: Archive, points: int) -> list[tuple[float, Entry]]:
    """Each limit's best plan. One that is best at several stands once: as the cheapest end, or at the tightest."""
    best = {archive.cheapest.number: (math.inf, archive.cheapest)}
    for limit in impact_limits(archive, points):
        if (plan := archive.best_under(limit)) and plan is not archive.cheapest:
            best[plan.number] = limit, plan
    return list(best.values())


def _savings(before: Entry, after: Entry) -> dict[str, float]:
    saved = {part: before.impacts[part] - after.impacts[part] for part in before.impacts}
    saved = {part: value if abs(value) > _NOISE * before.impact else 0.0 for part, value in saved.items()}
    return {
        "ingredients": saved["purchases"],
        "factories": saved["production"] + saved["sku_setups"],
        "transport": saved["transport"],
    }


def steps_between(plans: list[Entry], sentences: list[str]) -> list[Step]:
    steps = []
    for number, ((before, after), sentence) in enumerate(zip(pairwise(plans), sentences, strict=True), 1):
        extra, saved, parts = after.cost - before.cost, before.impact - after.impact, _savings(before, after)
        steps.append(Step(number, number + 1, extra, saved, extra / saved, what_changed=sentence, **parts))
    return steps
