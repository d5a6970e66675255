"""Tiny plants for tests. Unless told otherwise, a batch is 100, and takes 1 h to mix and 2 h to pack."""

import os
from datetime import datetime, timedelta

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.incumbent import open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.placements import as_placements
from ewo_cli.scheduling.routing.rounds import RoutingAnnealer
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.rounds import Elite, Searcher
from ewo_cli.scheduling.search.workspace import Workspace
from ewo_cli.scheduling.solve import solve
from ewo_cli.solvers.deadline import Deadline

HOUR_0 = datetime(2026, 10, 12, 22)


def data(products, mixers=None, packers=None, tanks=2, changeovers=(), downtime=(), stock=(), **settings):
    """A product is its demand or its columns. A line's columns may include `runs`, its products, and `rate`."""
    products = {name: row if isinstance(row, dict) else {"demand": row} for name, row in products.items()}
    bases = settings.pop("bases") if isinstance(settings.get("bases"), dict) else {}
    mixed = [*bases, *(name for name, row in products.items() if "base" not in row)]
    lines, rates = [], []
    for stage, own, usual in (
        ("mix", {"M": {}} if mixers is None else mixers, 100),
        ("pack", packers or {"P": {}}, 50),
    ):
        for name, columns in own.items():
            columns = dict(columns)
            runs, rate = columns.pop("runs", mixed if stage == "mix" else products), columns.pop("rate", usual)
            lines.append({"line": name, "stage": stage, **columns})
            rates += [{"line": name, "product": product, "rate": rate} for product in runs]
    tanks = [{}] * tanks if isinstance(tanks, int) else tanks

    def rows(columns, values):
        return [dict(zip(columns.split(), row, strict=False)) for row in values]

    return {
        "horizon_hours": 48,
        "products": [{"product": name, "demand": 100, **row} for name, row in products.items()],
        "bases": [{"base": name, **row} for name, row in bases.items()],
        "lines": lines,
        "rates": rates,
        "tanks": [{"tank": f"T{k}", "capacity": 100, **row} for k, row in enumerate(tanks, 1)],
        "changeovers": rows("line from to minutes cost clean", changeovers),
        "downtime": rows("resource start end repeat_hours", downtime),
        "initial_tanks": rows("tank product quantity mixed_at", stock),
        **settings,
    }


def plant(*arguments, **keywords):
    return instance_from(data(*arguments, **keywords), Plant)


def never():
    """As the `stop` of a round."""
    return False


def solved(instance, start=None, **options):
    """The deadline is only a guard: these plants are solved to proof."""
    return solve(instance, ScheduleOptions(**{"threads": 1, **options}), Deadline(600), start=start)


def routed(instance, start=None, rounds=12, seed=0, gap=0.0):
    """The incumbent after the routing annealer alone; None if the plant is plainly infeasible."""
    incumbent = open_incumbent(instance, start, gap, Deadline())
    if isinstance(incumbent, list):
        return None
    if not incumbent.problem.active:
        incumbent.offer_as_timed(incumbent.problem.past)
        return incumbent
    annealer = RoutingAnnealer(
        incumbent, seed, Deadline(), as_placements(incumbent.problem, start.schedule) if start else ()
    )
    for _ in range(rounds):
        if not incumbent.gap_closed:
            annealer.round(never)
    return incumbent


def searcher(instance, start=None, seed=0):
    """For the layered search alone; None if the plant is plainly infeasible, or has nothing to make."""
    incumbent = open_incumbent(instance, start, 0.0, Deadline())
    if isinstance(incumbent, list) or not incumbent.problem.active:
        return None
    space = Workspace(Arrays(instance, incumbent.problem), start, incumbent.bounds.ready)
    return Searcher(space.copy(seed), incumbent, Elite(), seed, Deadline())


def seeds(usual):
    """EWO_RANDOM_PLANTS=2000 makes a long trial of it, and 1500:2000 runs its last quarter."""
    return range(*map(int, os.environ.get("EWO_RANDOM_PLANTS", str(usual)).split(":")))


def clock_time(hours):
    return (HOUR_0 + timedelta(hours=hours)).isoformat()
