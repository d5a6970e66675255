"""Why a plant has no schedule, where that shows without a search. Each reason is a proof by itself."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.limit import Limit, in_hours
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.instance.quantities import amount, exact, more, sum_of, whole_tanks
from ewo_cli.scheduling.problem import Item, Problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE

MOST_REASONS = 5
OUTPUT_HINT = "`--objective output` gives the most that fits."


def product_obstacles(problem: Problem) -> list[str]:
    """What rules a product out even with the plant to itself."""
    reasons = [reason for item in problem.items if (reason := next(_obstacles(problem, item), None))]
    return reasons[:MOST_REASONS]


def _obstacles(problem: Problem, item: Item) -> Iterator[str]:
    must_mix = item.base.to_mix > 0 and problem.objective != "output"
    if item.base.to_mix < 0:
        yield f"The frozen batches of {item.name} are {amount(-item.base.to_mix)} more than its demand allows."
    if (must_mix or item.base.given) and not item.packers:
        yield f"No packing line has a rate for {item.name}."
    for given in (given for given in item.base.given if not given.frozen):
        yield from _stock_obstacles(problem, item, given.tank, given.quantity, given.mix_end)
    if not must_mix:
        return
    if not item.base.mixers:
        yield f"No mixing line has a rate for {item.name}."
    if not item.base.least:
        yield f"No tank takes {item.name}{' in a batch as small as what is left to mix' if item.base.given else ''}."
    yield from _batch_obstacles(problem, item)


def _stock_obstacles(problem: Problem, item: Item, tank: str, quantity: float, mixed_at: float) -> Iterator[str]:
    ready = max(0.0, mixed_at + item.base.ageing)
    calendars = [(problem.units[line].calendar, rate) for line, rate in item.packers.items()]
    end = min(calendar.end_at(calendar.open_by(ready) + quantity / rate) for calendar, rate in calendars)
    cannot = f"The {item.name} in {tank} cannot be packed before hour {end:.4g}"
    if end > mixed_at + item.base.max_hold + TIME_TOLERANCE:
        yield f"{cannot}, but its max_hold_hours end at hour {mixed_at + item.base.max_hold:.4g}."
    closes = next(group for group in problem.groups if tank in group.tanks).calendar.windows[0][1]
    if end > closes + TIME_TOLERANCE:
        yield f"{cannot}, but the tank's downtime starts at hour {closes:.4g}."
    if end > problem.finish_by(item) + TIME_TOLERANCE:
        yield f"{cannot}, but must be by hour {problem.finish_by(item):.4g}."


def _batch_obstacles(problem: Problem, item: Item) -> Iterator[str]:
    least, fewest = min(item.base.least.values()), problem.fewest_batches(item)
    capacities = [problem.groups[group].capacity for group in item.base.least]
    if problem.full_tanks and more(float(sum_of(whole_tanks(exact(item.base.to_mix), capacities))), item.base.to_mix):
        yield f"Whole tanks cannot add up to the {amount(item.base.to_mix)} of {item.name} that the freeze leaves."
    if more(fewest * least, item.base.to_mix):
        batches = f"{fewest} batches of at least {amount(least)} (min_fill)"
        yield f"{amount(item.base.to_mix)} of {item.name} needs {batches}, which add up to more than that."
    held, keeps = item.base.ageing + least / max(item.packers.values()), item.base.max_hold
    if held > item.base.max_hold + TIME_TOLERANCE:
        yield f"{item.name} needs {in_hours(held)} to age and pack a batch, but max_hold_hours is {keeps:g}."
    mixers = [(problem.units[line], least / rate) for line, rate in item.base.mixers.items()]
    if all(hours > unit.clean_every + TIME_TOLERANCE for unit, hours in mixers):
        names = listed([unit.name for unit, _ in mixers])
        yield f"A batch of {item.name} takes longer to mix than the clean_every_hours of {names}."
    tanks = [tank for group in item.base.least for tank in problem.groups[group].tanks]
    never_pauses = not any(problem.units[line].calendar.closed for line in item.packers)
    if problem.single_campaign and len(tanks) == 1 and fewest > 1 and never_pauses and not item.base.given:
        yield (
            f"{item.name} needs {fewest} batches packed without a break, but has only the tank {tanks[0]}. "
            "Give it a second tank, or set single_campaign: false."
        )


def too_short(limit: Limit, horizon: float) -> str:
    return f"{limit.cause}, so the horizon is at least {in_hours(limit.hours - horizon)} too short."


def time_obstacles(problem: Problem, bounds: RootBounds) -> list[str]:
    """The lines and products whose work runs past the horizon or a due time."""
    if problem.objective == "output":
        return []
    reasons = []
    for limit in bounds.limits:
        if limit.hours == math.inf:
            reasons.append(f"{limit.cause}.")
        elif limit.hours > problem.horizon + TIME_TOLERANCE:
            reasons.append(too_short(limit, problem.horizon))
    for item in problem.active if problem.objective == "makespan" else ():
        if item.due < problem.horizon and (late := bounds.ends[item.index] - item.due) > TIME_TOLERANCE:
            reasons.append(
                f"{item.name} is due at hour {item.due:g}, and would be {in_hours(late)} late even with the plant to "
                "itself. `--objective lateness` gives the least lateness."
            )
    return reasons[:MOST_REASONS]
