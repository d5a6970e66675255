"""Why a plant has no schedule, where that shows without a search. Each reason is a proof by itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.limit import MakespanLimit, line_names
from ewo_cli.scheduling.bounds.load import due_limits
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.bounds.workload import lacking, last_pack_by
from ewo_cli.scheduling.instance.quantities import exact, more, sum_of, whole_tanks
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.problem import Base, Given, Item, Problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount, in_hours, when

MOST_REASONS = 5
OUTPUT_HINT = "`--objective output` gives the most that fits."
_LATENESS_HINT = "`--objective lateness` gives the least lateness."


def product_obstacles(problem: Problem) -> list[str]:
    """What rules a product out even with the plant to itself."""
    reasons = (next(_obstacles(problem, item), None) for item in problem.items)
    return list(dict.fromkeys(filter(None, reasons)))[:MOST_REASONS]


def _obstacles(problem: Problem, item: Item) -> Iterator[str]:
    base, required = item.base, item.shortage_cost is None and item.total > 0
    frozen = sum(given.supply for given in base.given if given.frozen)
    surplus = frozen - item.total if problem.only_packs else -base.to_mix
    if problem.now is None and surplus > 1e-7 * abs(item.total):
        yield f"What is frozen of {item.name} is {amount(surplus)} more than its demand allows."
    # There is no waste, so each batch in a tank must be packed.
    stock = [given for given in base.given if not given.frozen]
    if stock or (required and more(item.total, frozen)):
        if not item.packers:
            yield f"No packing line has a rate for {item.name}."
        yield from _lacking(problem, item.packers, "pack", item.name)
        for given in stock:
            yield from _stock_obstacles(problem, item, given)
        if required and base.to_mix > 0:
            yield from _mixing_obstacles(problem, item)
            yield from _batch_obstacles(problem, item)


def _lacking(problem: Problem, lines: Iterable[int], task: Task, name: str) -> Iterator[str]:
    short = {line: lacking(problem, line, task) for line in lines}
    if short and all(short.values()):
        line, (index, *_) = next(iter(short.items()))
        unit, resource = problem.units[line], problem.resources[index]
        need, most = amount(unit.needs[task][index]), amount(max(size for _, size in resource.steps))
        others = " No other line for it has what it needs either." if len(short) > 1 else ""
        wanted = f"{unit.name} needs {need} of {resource.name} to {task} {name}"
        yield f"{wanted}, but there are never more than {most}.{others}"


def _stock_obstacles(problem: Problem, item: Item, given: Given) -> Iterator[str]:
    base, group, what = item.base, problem.groups[given.group], f"The {item.name} in {given.tank}"
    packers = [
        (problem.units[line], given.quantity / rate) for line, rate in item.packers.items() if line in group.piped
    ]
    if not packers:
        yield f"{what} cannot be packed, as that tank is not piped to {line_names(problem, item.packers)}."
    if all(hours > unit.clean_every + TIME_TOLERANCE for unit, hours in packers):
        yield f"{what} takes longer to pack than the clean_every_hours of {listed(unit.name for unit, _ in packers)}."
    ready = max(item.pack_release, given.mix_end + base.ageing)
    end = min(u.calendar.end_at(u.calendar.open_by(max(ready, u.ready_at)) + hours) for u, hours in packers)
    since = max(0.0, given.mix_end, problem.now or 0.0)
    closes = min((start for start, opens in group.calendar.closed if opens > since), default=math.inf)
    for limit, why in (
        (given.mix_end + base.max_hold, "its max_hold_hours end at"),
        (closes, "the tank's downtime starts at"),
        (last_pack_by(problem, item), "must be by"),
    ):
        if end > limit + TIME_TOLERANCE:
            yield f"{what} cannot be packed before {when(problem, end)}, but {why} {when(problem, limit)}."


def _mixing_obstacles(problem: Problem, item: Item) -> Iterator[str]:
    base = item.base
    if not base.mixers:
        yield f"No mixing line has a rate for {base.name}."
    yield from _lacking(problem, base.mixers, "mix", base.name)
    if not base.least:
        small = " in a batch as small as what is left to mix" if base.given else ""
        is_piped = any(len(group.piped) < len(problem.units) for group in problem.groups)
        piped = ", and is piped both to a mixer and to a packer for it" if is_piped else ""
        yield f"No tank takes {base.name}{small}{piped}."


def _too_long(problem: Problem, base: Base, rates: dict[int, float], verb: str) -> Iterator[str]:
    least = min(base.least.values())
    if all(least / rate > problem.units[line].clean_every + TIME_TOLERANCE for line, rate in rates.items()):
        lines = line_names(problem, rates)
        yield f"A batch of {base.name} takes longer to {verb} than the clean_every_hours of {lines}."


def _batch_obstacles(problem: Problem, item: Item) -> Iterator[str]:
    base = item.base
    least, fewest = min(base.least.values()), problem.fewest_batches(item)
    if problem.has_frozen:
        capacities = [problem.groups[group].capacity for group in base.least]
        if problem.full_tanks and more(float(sum_of(whole_tanks(exact(base.to_mix), capacities))), base.to_mix):
            yield f"Whole tanks cannot add up to the {amount(base.to_mix)} of {item.name} that the freeze leaves."
        if more(fewest * least, base.to_mix):
            needed = f"{fewest} batches of at least {amount(least)} (min_fill)"
            yield f"{amount(base.to_mix)} of {item.name} needs {needed}, which add up to more than that."
    if (held := base.ageing + least / max(item.packers.values())) > base.max_hold + TIME_TOLERANCE:
        yield f"{item.name} needs {in_hours(held)} to age and pack a batch, but max_hold_hours is {base.max_hold:g}."
    yield from _too_long(problem, base, item.packers, "pack")
    yield from _too_long(problem, base, base.mixers, "mix")
    tanks = [tank for group in base.least for tank in problem.groups[group].tanks]
    if problem.single_campaign and len(tanks) == 1 and not base.given:
        group, packers = problem.groups[next(iter(base.least))], [problem.units[line] for line in item.packers]
        batches = math.ceil(exact(item.total) / exact(group.capacity) - 1e-7)
        refill = group.clean_hours + least / max(base.mixers.values()) + base.ageing
        can_wait = refill <= problem.max_wait + TIME_TOLERANCE or any(
            u.calendar.closed or u.clean_hours for u in packers
        )
        if batches > 1 and not can_wait:
            yield (
                f"{item.name} needs {batches} batches packed without a break, but has only the tank {tanks[0]}. "
                "Give it a second tank, raise max_wait_hours, or set single_campaign: false."
            )


def too_short(limit: MakespanLimit, horizon: float) -> str:
    return f"{limit.cause}, so the horizon is at least {in_hours(limit.hours - horizon)} too short."


def time_obstacles(problem: Problem, bounds: RootBounds) -> list[str]:
    """The lines and products whose work runs past the horizon or a hard due time."""
    if problem.objective == "output":
        return []
    reasons = [
        f"{limit.cause}." if limit.hours == math.inf else too_short(limit, problem.horizon)
        for limit in bounds.limits
        if limit.hours > problem.horizon + TIME_TOLERANCE
    ]
    if not problem.soft_due and not reasons:
        reasons = list(_late_orders(problem, bounds)) or [
            f"{limit.cause} until {when(problem, due)}, when that is due. {_LATENESS_HINT}"
            for due, limit in due_limits(bounds.workload)
        ]
    return list(dict.fromkeys(reasons))[:MOST_REASONS]


def _late_orders(problem: Problem, bounds: RootBounds) -> Iterator[str]:
    for item in bounds.workload.items:
        for order in (order for order in item.orders if order.due < problem.horizon):
            if (late := bounds.workload.time_for(item, order.through) - order.due) > TIME_TOLERANCE:
                what = item.name if len(item.orders) == 1 else f"An order for {item.name}"
                held_back = item.pack_release and item.pack_release >= bounds.ready[item.index]
                release = f", as its pack_release is {when(problem, item.pack_release)}" if held_back else ""
                yield (
                    f"{what} is due at {when(problem, order.due)}, and would be {in_hours(late)} late even with the "
                    f"plant to itself{release}. {_LATENESS_HINT}"
                )
                break
