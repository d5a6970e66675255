"""Changes to a product's batches: their tanks, sizes and number. Each says whether it made a move."""

from __future__ import annotations

import math

from ewo_cli.scheduling.anneal.basics import below, scratch, splice, uniform
from ewo_cli.scheduling.anneal.plan_moves import place_of
from ewo_cli.scheduling.anneal.state import OUTPUT, Catalogue, State
from ewo_cli.solvers.jit import step

_ROUNDING = 1 + 1e-9


@step
def _drop(s: State, number: int) -> None:
    line, position = s.jobs[number].packer, place_of(s, number)
    if position + 1 < s.lines[line].count and uniform(s.control) < 0.5:
        s.jobs[s.rows[line, position + 1]].begin = s.jobs[number].begin
    splice(s.lines, s.rows, line, position, position + 1, line, 0)
    s.jobs[number].packer = -1


@step
def _add(s: State, catalogue: Catalogue, number: int) -> None:
    """After its product's last batch, or if there is none, between two runs of any packer that will do."""
    c, job, row = s.control[0], s.jobs[number], scratch(s, 0)
    item, last = catalogue.items[job.item], -1
    for other in range(item.first_job, item.first_job + item.jobs):
        if s.jobs[other].packer >= 0 and (last < 0 or s.jobs[other].pack_end > s.jobs[last].pack_end):
            last = other
    if last >= 0:
        line, position = s.jobs[last].packer, place_of(s, last) + 1
        job.pack_end, job.latest = s.jobs[last].pack_end + 1e-6, s.jobs[last].latest
    else:
        line = c.mixers + below(s.control, c.lines - c.mixers)
        while not s.pace[line, job.item]:
            line = line + 1 if line + 1 < c.lines else c.mixers
        position = below(s.control, s.lines[line].count + 1)
        while 0 < position < s.lines[line].count:
            if s.jobs[s.rows[line, position]].item != s.jobs[s.rows[line, position - 1]].item:
                break
            position += 1
    s.rows[row, 0], job.packer, job.begin = number, line, 0.0
    splice(s.lines, s.rows, line, position, position, row, 1)


@step
def _follow_recipe(s: State, catalogue: Catalogue, index: int) -> bool:
    item = catalogue.items[index]
    if item.splits < 2:
        return False
    split = item.first_split + below(s.control, item.splits)
    part = catalogue.splits[split]
    for number in range(item.first_job, item.first_job + item.jobs):
        job = s.jobs[number]
        if job.tank < 0 and part < catalogue.splits[split + 1]:
            job.group, job.quantity, part = catalogue.parts[part].group, catalogue.parts[part].quantity, part + 1
            if job.packer < 0:
                _add(s, catalogue, number)
        elif job.tank < 0 and job.packer >= 0:
            _drop(s, number)
    return True


@step
def _holds(catalogue: Catalogue, item: int, group: int, quantity: float) -> bool:
    return (
        catalogue.least[item, group] <= quantity * _ROUNDING
        and quantity <= catalogue.groups[group].capacity * _ROUNDING
    )


@step
def _any_group(s: State, catalogue: Catalogue, item: int) -> int:
    group = below(s.control, len(catalogue.groups))
    while catalogue.least[item, group] == math.inf:
        group = (group + 1) % len(catalogue.groups)
    return group


@step
def _change_output(s: State, catalogue: Catalogue, index: int) -> bool:
    """Adds, drops or resizes one batch."""
    item, kind = catalogue.items[index], uniform(s.control)
    spare, chosen, seen, rest = -1, -1, 0, item.to_mix
    for number in range(item.first_job, item.first_job + item.jobs):
        job = s.jobs[number]
        if job.tank < 0 and job.packer >= 0:
            rest, seen = rest - job.quantity, seen + 1
            chosen = number if kind < 0.2 or below(s.control, seen) == 0 else chosen
        elif job.tank < 0 and spare < 0:
            spare = number
    if kind < 0.3 and chosen >= 0:
        _drop(s, chosen)
        return True
    number = chosen if kind < 0.6 else spare
    if number < 0:
        return False
    job, group = s.jobs[number], _any_group(s, catalogue, index)
    room = rest + (job.quantity if job.packer >= 0 else 0.0)
    quantity, least = min(room, catalogue.groups[group].capacity), catalogue.least[index, group]
    if not _holds(catalogue, index, group, quantity):
        return False
    if not s.control[0].full and uniform(s.control) < 0.5:
        quantity = least + uniform(s.control) * (quantity - least)
    job.group, job.quantity = group, quantity
    if job.packer < 0:
        _add(s, catalogue, number)
    return True


@step
def change_batches(s: State, catalogue: Catalogue, number: int) -> bool:
    c, job, kind = s.control[0], s.jobs[number], uniform(s.control)
    index = job.item
    item = catalogue.items[index]
    if c.goal == OUTPUT and kind < 0.6:
        return _change_output(s, catalogue, index if kind < 0.2 else below(s.control, len(catalogue.items)))
    if job.packer < 0:
        return False
    kind = uniform(s.control)
    if kind < 0.15:
        return _follow_recipe(s, catalogue, index)
    if kind < 0.5 and job.tank < 0:
        group = _any_group(s, catalogue, index)
        if group != job.group and _holds(catalogue, index, group, job.quantity):
            job.group = group
            return True
    partner = item.first_job + below(s.control, item.jobs) if uniform(s.control) < 0.4 else number + 1
    if partner == number or partner == item.first_job + item.jobs or s.jobs[partner].packer < 0:
        return False
    other = s.jobs[partner]
    if job.tank >= 0 or other.tank >= 0:
        if job.pinned >= 0 or other.pinned >= 0:
            return False
        one, two = place_of(s, number), place_of(s, partner)
        s.rows[job.packer, one], s.rows[other.packer, two] = partner, number
        job.begin, other.begin = other.begin, job.begin
        return True
    if c.full or kind < 0.65:
        job.group, other.group, job.quantity, other.quantity = other.group, job.group, other.quantity, job.quantity
        return job.group != other.group or job.quantity != other.quantity
    if uniform(s.control) < 0.5:
        job, other = other, job
    most = min(
        job.quantity - catalogue.least[index, job.group], catalogue.groups[other.group].capacity - other.quantity
    )
    moved = most * min(1.0, 1.5 * uniform(s.control))
    job.quantity, other.quantity = job.quantity - moved, other.quantity + moved
    return moved > 0
