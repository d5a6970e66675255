"""The first jobs and their sequences: by a dispatching rule, or as an earlier schedule had them."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.problem import Given, Item
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.parameters import (
    CONSTRUCTION,
)
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Pack
from ewo_cli.scheduling.start import PIN_TOLERANCE, Start


@dataclass(eq=False)
class Job:
    item: Item
    quantity: float
    given: Given | None = None
    packer: int = NONE
    time: float = 0.0  # gives its place on that packer
    pin: tuple[float, float] | None = None  # the first and last time at which it may start
    earlier: tuple[int, int] = (NONE, 0)  # its packer and rank in the earlier schedule
    linked: list[Job] = field(default_factory=list)  # the rest of its run

    @property
    def is_free(self) -> bool:
        return self.given is None and self.pin is None


def first_jobs(arrays: Arrays, start: Start | None) -> list[list[Job]]:
    """Each packer's runs, in order."""
    problem = arrays.problem
    earlier = _earlier_jobs(arrays, start) if start else {}
    runs = []
    for item in (item for item in problem.active if item.packers):
        jobs = _completed(arrays, item, earlier.get(item.index, []))
        if problem.single_campaign and jobs:
            runs.append(_as_one_run(arrays, jobs))
        else:
            runs += jobs
    rows: list[list[Job]] = [[] for _ in range(arrays.packers)]
    for job in sorted((job for job in runs if job.packer != NONE), key=lambda job: job.time):
        rows[job.packer].append(job)
    _dispatch(arrays, rows, [job for job in runs if job.packer == NONE])
    return rows


def _earlier_jobs(arrays: Arrays, start: Start) -> dict[int, list[Job]]:
    """A job for each earlier run, cut at each pack that is pinned or empties a given batch."""
    problem, jobs = arrays.problem, defaultdict(list)
    items = {item.name: item for item in problem.active}
    pins = {(pack.packer, pack.product, pack.start) for pack in start.pinned_packs}
    for name, operations in start.schedule.by_line().items():
        packer, rank, last = arrays.line_of.get(problem.unit_index.get(name, NONE - 1), NONE), 0, None
        for pack, batch in ((each.pack, each.batch) for each in operations if each.pack):
            rank += last is not None and last.item.name != pack.product
            if (item := items.get(pack.product)) is None or (rest := problem.rest_of(pack)) is None:
                continue
            given = next((given for given in item.base.given if batch and given.is_of(batch)), None)
            job = Job(item, rest.quantity, given)
            if 0 <= packer < arrays.packers and arrays.pace[packer, item.index]:
                job.packer, job.time, job.earlier = packer, pack.start, (packer, rank)
                job.pin = _pin(pack, job, (name, pack.product, pack.start) in pins)
            if last and last.item is item and last.is_free and job.is_free:
                last.quantity += job.quantity
                continue
            if last and last.item is item:
                job.earlier = (NONE, 0)
            jobs[item.index].append(last := job)
    known = {(pack.packer, pack.product, pack.start) for pack in start.schedule.packs}
    for pack in (pack for pack in start.pinned_packs if (pack.packer, pack.product, pack.start) not in known):
        if (item := items.get(pack.product)) and problem.unit_index.get(pack.packer) in item.packers:
            job = Job(item, pack.quantity, packer=arrays.line_of[problem.unit_index[pack.packer]], time=pack.start)
            job.pin = _pin(pack, job, pinned=True)
            jobs[item.index].append(job)
    return {index: sorted(own, key=lambda job: job.time) for index, own in jobs.items()}


def _pin(pack: Pack, job: Job, pinned: bool) -> tuple[float, float] | None:
    if job.given and job.given.frozen:
        return pack.start, pack.start + TIME_TOLERANCE / 10
    return (pack.start, pack.start + 0.99 * PIN_TOLERANCE) if pinned else None


def _completed(arrays: Arrays, item: Item, jobs: list[Job]) -> list[Job]:
    """With a job for each given batch, and with quantities that add up to what is to be packed."""
    known = [job.given for job in jobs]
    stock = sorted((given for given in item.base.given if given not in known), key=lambda given: given.mix_end)
    jobs = [*(Job(item, given.quantity, given) for given in stock), *jobs]
    for job in (job for job in jobs if job.given and not job.given.frozen):
        job.quantity = job.given.quantity if job.given else job.quantity
    free = [job for job in jobs if job.is_free]
    for _ in range(2):
        lacking = item.total - sum(job.quantity for job in jobs)
        if not free and more(item.total, item.total - lacking):
            return jobs + _by_orders(arrays, item, item.total - lacking)
        for job in reversed(free):
            change = max(lacking, -job.quantity)
            job.quantity, lacking = job.quantity + change, lacking - change
        jobs = [job for job in jobs if job.quantity > 1e-7 * item.total]
        if all(arrays.can_make(item, job.packer, job.quantity) for job in free if job.packer != NONE):
            break
        jobs, free = [job for job in jobs if job not in free[1:]], free[:1]
    return jobs


def _by_orders(arrays: Arrays, item: Item, covered: float) -> list[Job]:
    """A job for each due time, as far as batches can add up to them."""
    packers, jobs = [arrays.line_of[unit] for unit in item.packers], []
    dues = [] if arrays.problem.single_campaign else item.orders
    for order, following in pairwise(dues):
        if order.due < following.due and more(order.through, covered):
            first, count = arrays.sums[packers[0], item.index]
            ranges = arrays.ranges[first : first + count]
            for least in ranges[ranges[:, 1] >= order.through - covered, 0][:20].tolist():
                quantity = max(least, order.through - covered)
                if more(item.total, covered + quantity) and arrays.can_make(
                    item, packers[0], item.total - covered - quantity
                ):
                    jobs.append(Job(item, quantity))
                    covered += quantity
                    break
    rest = item.total - covered
    if not any(arrays.can_make(item, packer, rest) for packer in packers):
        return jobs + _in_parts(arrays, item, packers, rest)
    return [*jobs, Job(item, rest)]


def _in_parts(arrays: Arrays, item: Item, packers: list[int], quantity: float) -> list[Job]:
    """For a quantity that no one packer's tanks add up to: the most that they do, or parts for two packers."""
    totals = sorted(
        {
            min(most, quantity)
            for first, count in arrays.sums[packers, item.index].tolist()
            for least, most in arrays.ranges[first : first + count].tolist()
            if 0 < least <= quantity
        }
    )
    for part in [] if arrays.problem.single_campaign else totals[:200]:
        if any(arrays.can_make(item, packer, quantity - part) for packer in packers):
            return [Job(item, part), Job(item, quantity - part)]
    return [Job(item, totals[-1] if totals and item.shortage_cost is not None else quantity)]


def _as_one_run(arrays: Arrays, jobs: list[Job]) -> Job:
    anchor = max(jobs, key=lambda job: (job.pin is not None, job.packer != NONE, job.quantity))
    head, earlier = jobs[0], next((job.earlier for job in jobs if job.earlier[0] != NONE), (NONE, 0))
    for job in jobs[1:]:
        last = (head.linked or [head])[-1]
        if last.is_free and job.is_free:
            last.quantity += job.quantity
        else:
            head.linked.append(job)
            job.earlier = (NONE, 0)
            # A rounded pin may lie a little after the end of the pack before it.
            if job.pin and not (job.given and job.given.frozen):
                job.pin = (job.pin[0] - 0.99 * PIN_TOLERANCE, job.pin[1])
    head.packer, head.time, head.earlier = anchor.packer, anchor.time, earlier
    if arrays.items[head.item.index]["begun"]:
        head.packer, head.time = arrays.line_of[next(iter(head.item.packers))], -math.inf
    return head


def can_run(arrays: Arrays, job: Job, packer: int) -> bool:
    return bool(arrays.pace[packer, job.item.index]) and all(
        arrays.piped[packer, each.given.group] if each.given else arrays.can_make(each.item, packer, each.quantity)
        for each in (job, *job.linked)
    )


def _dispatch(arrays: Arrays, rows: list[list[Job]], jobs: list[Job]) -> None:
    """The packer that is free first takes the job with the best mix of a short changeover, little slack and speed."""
    hours = np.full((arrays.packers, len(jobs)), np.inf)
    release, due, covered = np.zeros(len(jobs)), np.zeros(len(jobs)), defaultdict[int, float](float)
    for index, job in enumerate(jobs):
        item, quantity = job.item, job.quantity + sum(each.quantity for each in job.linked)
        packers = [arrays.line_of[unit] for unit in item.packers]
        packers = [packer for packer in packers if can_run(arrays, job, packer)] or packers
        hours[packers, index] = quantity * arrays.pace[packers, item.index]
        orders = (order.due for order in item.orders if more(order.through, covered[item.index]))
        covered[item.index] += quantity
        release[index] = max(item.pack_release, 0.0 if job.given else item.base.release + item.base.ageing)
        due[index] = -FAR if job.given else min(next(orders, FAR), arrays.problem.horizon)
    items, fastest = np.array([job.item.index for job in jobs], np.int64), hours.min(axis=0, initial=np.inf)
    free = np.array([sum(job.quantity * arrays.pace[k, job.item.index] for job in row) for k, row in enumerate(rows)])
    for _ in jobs:
        packer = int(np.where(np.isfinite(hours).any(axis=1), free, np.inf).argmin())
        line = arrays.lines[packer]
        last = rows[packer][-1].item.index if rows[packer] else line["last"]
        change = arrays.changeover[line["table"], last, items] if last != NONE else np.zeros(len(jobs))
        wait = np.maximum(change, release - free[packer])
        slowness = CONSTRUCTION.slowness_weight * (hours[packer] - fastest)
        index = int((wait + slowness + CONSTRUCTION.slack_weight * due).argmin())
        rows[packer].append(jobs[index])
        free[packer] += min(wait[index], arrays.problem.horizon) + hours[packer, index]
        hours[:, index] = np.inf
