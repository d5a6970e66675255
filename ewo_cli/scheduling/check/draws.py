"""The rules for what a task takes from batches and from the materials in store."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from ewo_cli.scheduling.check.case import Case, Draw, LineTask, batch_name
from ewo_cli.scheduling.check.tolerance import later, more, same_quantity
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount, duration


def _drawn(case: Case, draw: Draw) -> str:
    """The name of a pack with one base already tells its batch."""
    if draw.task.kind == "pack" and len(draw.task.draws) == 1:
        return case.name(draw.task)
    return f"{batch_name(draw.source.batch)}, which goes into {case.name(draw.task)},"


def recipe_followed(case: Case) -> Iterator[str]:
    for task in case.new_work:
        recipe = case.facts.recipes.drawn[task.material]
        if task.kind == "pack" and not recipe and (task.draws or task.material in case.facts.own_bases):
            recipe = {task.material: 1.0}
        if recipe or task.draws:
            yield from _recipe_faults(case, task, recipe)


def _recipe_faults(case: Case, task: LineTask, recipe: dict[str, float]) -> Iterator[str]:
    taken: dict[str, list[float]] = {}
    for draw in task.draws:
        taken.setdefault(draw.source.batch.product, []).append(draw.quantity)
    if not taken.keys() <= recipe.keys():
        wrong = " and ".join(name for name in taken if name not in recipe)
        yield f"{case.name(task)} draws {wrong}, but needs {' and '.join(recipe) or 'no base'}."
        return
    for base, per_unit in recipe.items():
        if base not in taken:
            yield f"{case.name(task)} has no batch of {base} to draw on."
        elif task.kind == "pack" and len(taken[base]) > 1:
            yield f"{case.name(task)} draws on {len(taken[base])} batches of {base}, but a pack draws on one."
        elif not same_quantity(total := math.fsum(taken[base]), needed := per_unit * task.quantity):
            yield f"{case.name(task)} draws {amount(total)} of {base}, but needs {amount(needed)}."


def drawer_piped(case: Case) -> Iterator[str]:
    for source, task, _ in case.new_draws:
        tank = case.facts.tanks[source.batch.tank] if source.storage == "tank" else None
        if tank and tank.packers and task.line not in tank.packers:
            yield f"{case.name(task)} is on {task.line}, which is not piped to {tank.tank}."


def ageing(case: Case) -> Iterator[str]:
    for draw in case.new_draws:
        batch, start = draw.source.batch, draw.task.start
        aged, needed, counted = start - batch.mix_end, case.facts.bases[batch.product].ageing_hours, ""
        if later(0.0, aged) and _drawn(case, draw) != case.name(draw.task):
            ready = case.facts.at(batch.mix_end)
            yield f"{_drawn(case, draw)} is drawn on at {case.facts.at(start)}, but is not made until {ready}."
            continue
        if aged > 0 and (calendar := case.facts.ageing.get(batch.product)):
            aged, counted = calendar.hours.between(batch.mix_end, start), f" while {calendar.name} is open"
        if later(needed, aged):
            yield f"{_drawn(case, draw)} ages for {duration(aged, needed)}{counted}, but needs {duration(needed)}."


def holding_limit(case: Case) -> Iterator[str]:
    for draw in case.new_draws:
        limit = case.facts.bases[draw.source.batch.product].max_hold_hours
        if limit is not None and later(held := draw.task.drawn_until - draw.source.batch.mix_end, limit):
            yield f"{_drawn(case, draw)} is held for {duration(held, limit)}, but keeps for {duration(limit)}."


def materials_of(case: Case, task: LineTask) -> dict[str, float]:
    """Gives the amounts per unit. Those of a product that is its own base are taken by its packs."""
    is_own_batch = task.kind == "mix" and task.material in case.facts.products
    return {} if is_own_batch else case.facts.recipes.materials[task.material]


def materials_delivered(case: Case) -> Iterator[str]:
    """Names only the first task that lacks each material, since all later ones may lack it for that reason."""
    takers, deliveries = defaultdict(list), defaultdict(list)
    for task in sorted(case.work, key=lambda task: task.start) if len(case.plant.deliveries) else ():
        for material, per_unit in materials_of(case, task).items():
            takers[material].append((task, per_unit * task.quantity))
    for row in case.plant.deliveries:
        time = -math.inf if row.time is None else row.time
        deliveries[row.material].append((time, math.inf if row.quantity is None else row.quantity))
    for material, own in takers.items():
        times, quantities = zip((-math.inf, 0.0), *sorted(deliveries[material]), strict=True)
        arrived, taken = list(accumulate(quantities)), 0.0
        for task, quantity in own:
            taken += quantity
            if more(taken, there := arrived[bisect_right(times, task.start + TIME_TOLERANCE) - 1]) and not task.past:
                left = f"only {amount(round(max(0.0, there - taken + quantity), 6))} is left of what has been delivered"
                yield f"{case.name(task)} takes {amount(quantity)} of {material}, but {left}."
                break
