"""The least that must be left unmade, where that is allowed: each pool's hours go to what is worth most per hour."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ewo_cli.scheduling.bounds.capacity import with_cleanings
from ewo_cli.scheduling.bounds.load import pool_machines
from ewo_cli.scheduling.bounds.workload import Stage, Workload, last_pack_by, pools
from ewo_cli.scheduling.instance.quantities import common_step, more
from ewo_cli.scheduling.problem import Item, Problem


def most_made(workload: Workload, item: Item) -> float:
    """With the plant to itself. A hard order that cannot be filled in time is the last that gets anything."""
    problem, base = workload.problem, item.base
    most = workload.most_by(item, last_pack_by(problem, item))
    for order in () if problem.soft_due else item.orders:
        if order.due < problem.horizon and more(order.through, in_time := workload.most_by(item, order.due)):
            most = min(most, in_time)
    if problem.only_packs:
        return most
    given = sum(batch.quantity for batch in base.given)
    return given + _in_whole_tanks(problem, max(0.0, most - given), base.least)


def output_limit(workload: Workload) -> float:
    """The most demand that can still be met."""
    most = {item: min(item.demand, most_made(workload, item)) for item in workload.items}
    return in_whole_batches(workload, sum(most.values()) - least_loss(workload, most, dict.fromkeys(most, 1.0)))


def in_whole_batches(workload: Workload, output: float) -> float:
    """Rounded down to what batches can add up to, where all of each batch counts."""
    problem, items = workload.problem, workload.items
    if problem.only_packs or any(more(item.total, item.demand) for item in items):
        return output
    given = sum(batch.quantity for item in items for batch in item.base.given)
    return given + _in_whole_tanks(problem, max(0.0, output - given), {g for item in items for g in item.base.least})


def least_loss(workload: Workload, most: dict[Item, float], worth: dict[Item, float]) -> float:
    """The worth of what the packers or the mixers cannot make of `most`. Products without a worth go first."""
    to_mix = {item: max(0.0, most[item] - workload.supply[item.base]) for item in workload.items if item.can_be_mixed}
    return max(_loss(workload.packing, most, worth, mixing=False), _loss(workload.mixing, to_mix, worth, mixing=True))


def _loss(stage: Stage, wanted: dict[Item, float], worth: dict[Item, float], mixing: bool) -> float:
    problem = stage.problem
    jobs = {item: stage.job[item.index] for item in wanted}
    rate = {item: max(job.rates.values()) for item, job in jobs.items()}
    ranked = sorted(jobs, key=lambda item: -worth.get(item, math.inf) * rate[item])
    lost = []
    for pool in pools([frozenset(job.rates) for job in jobs.values()]):
        inside = [item for item in ranked if jobs[item].rates.keys() <= pool]
        end = problem.horizon - (min(item.base.ageing for item in inside) if mixing else 0.0)
        machines = pool_machines(stage, sorted(pool), [jobs[item] for item in inside])
        hours = sum(with_cleanings(problem.units[k], w, problem.horizon).done_by(end) for k, w in machines.items())
        loss = 0.0
        for item in inside:
            made = min(wanted[item], max(0.0, hours) * rate[item])
            hours, loss = hours - made / rate[item], loss + (wanted[item] - made) * worth.get(item, 0.0)
        lost.append((loss, pool))
    total, counted = 0.0, frozenset[int]()
    for loss, pool in sorted(lost, key=lambda entry: -entry[0]):
        if not pool & counted:
            total, counted = total + loss, counted | pool
    return total


def _in_whole_tanks(problem: Problem, quantity: float, groups: Iterable[int]) -> float:
    if not problem.full_tanks or not (step := common_step([problem.groups[group].capacity for group in groups])):
        return quantity
    return float(math.floor(quantity / step * (1 + 1e-7)) * step)
