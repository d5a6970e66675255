"""When packers can have nothing to pack, because no batch keeps for as long as the mixers are closed."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ewo_cli.scheduling.bounds.capacity import Machine, gaps, in_whole_packs
from ewo_cli.scheduling.bounds.workload import Workload
from ewo_cli.scheduling.instance.calendar import SLIVER, Calendar, Span
from ewo_cli.scheduling.problem import Base


def supplied_packers(workload: Workload) -> dict[int, Machine]:
    """The packers that have such breaks, closed for them. A changeover can still be done in one."""
    problem, found = workload.problem, {}
    for line, sequencing in workload.packing.lines.items():
        items = [workload.item[job.index] for job in sequencing.jobs]
        if any(item.base.max_hold == math.inf for item in items):
            continue
        breaks = gaps({span for item in items for span in _fresh(workload, item.base)}, problem.horizon)
        start = min(sequencing.starts)
        if not (breaks := [(closes, opens) for closes, opens in breaks if start < opens and closes < opens]):
            continue
        machine = Machine(Calendar.of([*sequencing.unit.calendar.closed, *breaks]), start)
        packs = [size / item.packers[line] for item in items for size in _batch_sizes(workload, item.base)]
        if min(packs, default=0.0) > 0:
            machine = in_whole_packs(machine, breaks, min(packs), max(packs))
        found[line] = machine
    return found


def _fresh(workload: Workload, base: Base) -> Iterator[Span]:
    """The times at which some batch of it could be aged and not yet stale."""
    for given in base.given:
        yield given.mix_end + base.ageing, given.mix_end + base.max_hold
    job = workload.mixing.job.get(base.index)
    for line, rate in job.rates.items() if job else ():
        hours = min(base.least.values()) / rate
        for opens, closes in Machine(workload.problem.units[line].calendar, base.release).windows():
            if opens + hours <= closes + SLIVER:
                yield opens + hours + base.ageing, closes + base.max_hold


def _batch_sizes(workload: Workload, base: Base) -> list[float]:
    capacities = [workload.problem.groups[group].capacity for group in base.least]
    return [*base.least.values(), *capacities, *(given.quantity for given in base.given)]
