"""The peer for the shops of `shops.py`: PyJobShop on CP-SAT, with its default settings.

It has no batch sizes or tanks, so it can state only plants in which each item is one task.

    python -m benchmarks.job_shop INSTANCE --out DIR --time-limit SECONDS
"""

from __future__ import annotations

import sys
from collections import defaultdict
from itertools import permutations
from typing import Any

from pyjobshop import Model

from benchmarks.peer import NOTHING_FOUND, request
from ewo_cli.files.writer import write_sheets
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.solution import Batch, Pack, Schedule, Source
from ewo_cli.scheduling.tables.write import sheets
from ewo_cli.solvers.cores import usable_cores


def stated(shop: Shop) -> Model:
    """Its tasks are in the order of the items, and its times are in minutes."""
    model, on_line = Model(), defaultdict(list)
    machines = [model.add_machine() for _ in shop.lines]
    tasks = [model.add_task(allow_idle=item.storage == "line") for item in shop.items]
    for item, task in zip(shop.items, tasks, strict=True):
        for mode in item.modes:
            model.add_mode(task, machines[mode.line], round(60 * mode.hours(1)))
            on_line[mode.line].append((item.kind, task))
        for base in item.bases:
            is_handed_over = shop.items[base].storage == "line" or shop.items[base].max_hold == 0
            (model.add_end_at_start if is_handed_over else model.add_end_before_start)(tasks[base], task)
    for line, own in on_line.items():
        for (before, first), (after, second) in permutations(own, 2):
            if hours := shop.lines[line].transitions.hours[before, after]:
                model.add_setup_time(machines[line], first, second, round(60 * hours))
    return model


def schedule_of(shop: Shop, solution: Any) -> Schedule:
    batches, packs = [], defaultdict(list)
    for index, (item, task) in enumerate(zip(shop.items, solution.tasks, strict=True)):
        mode = next(mode for mode in item.modes if mode.line == task.resources[0])
        work = (item.name, 1.0, shop.lines[mode.line].name, task.start / 60, task.start / 60 + mode.hours(1))
        if item.is_product:
            packs[next(map(str, item.bases), "")].append(Pack(*work))
        else:
            sources = tuple(Source(str(base), 1.0) for base in item.bases)
            batches.append(Batch(*work, "", None, 0.0, 0.0, str(index), (), sources))
    drawn = tuple(batch.drawn_by(packs[batch.name]) for batch in batches)
    return Schedule(drawn, direct_packs=tuple(packs[""])).numbered()


def main(arguments: list[str]) -> int:
    given = request(arguments)
    model = stated(shop := compile_shop(given.plant))
    result = model.solve(time_limit=given.seconds_left, display=False, num_workers=usable_cores())
    if not result.best.tasks:
        return NOTHING_FOUND
    schedule = schedule_of(shop, result.best)
    write_sheets(sheets(given.plant, schedule, check(given.plant, schedule)), given.out)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
