"""Tiny plants for tests. Unless told otherwise, a batch is 100, and takes 1 h to mix and 2 h to pack."""

import os
import random
from datetime import datetime, timedelta

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.anneal.search import Annealer
from ewo_cli.scheduling.incumbent import open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.placements import as_placements
from ewo_cli.scheduling.solve import solve
from ewo_cli.solvers.deadline import Deadline

HOUR_0 = datetime(2026, 10, 12, 22)


def data(products, mixers=None, packers=None, tanks=2, changeovers=(), downtime=(), stock=(), **settings):
    """A product is its demand or its columns. A line's columns may include `runs`, its products, and `rate`."""
    products = {name: row if isinstance(row, dict) else {"demand": row} for name, row in products.items()}
    lines, rates = [], []
    for stage, own, usual in (("mix", mixers or {"M": {}}, 100), ("pack", packers or {"P": {}}, 50)):
        for name, columns in own.items():
            columns = dict(columns)
            runs, rate = columns.pop("runs", products), columns.pop("rate", usual)
            lines.append({"line": name, "stage": stage, **columns})
            rates += [{"line": name, "product": product, "rate": rate} for product in runs]
    tanks = [{}] * tanks if isinstance(tanks, int) else tanks

    def rows(columns, values):
        return [dict(zip(columns.split(), row, strict=False)) for row in values]

    return {
        "horizon_hours": 48,
        "products": [{"product": name, "demand": 100, **row} for name, row in products.items()],
        "lines": lines,
        "rates": rates,
        "tanks": [{"tank": f"T{k}", "capacity": 100, **row} for k, row in enumerate(tanks, 1)],
        "changeovers": rows("line from to minutes", changeovers),
        "downtime": rows("resource start end repeat_hours", downtime),
        "initial_tanks": rows("tank product quantity mixed_at", stock),
        **settings,
    }


def plant(*arguments, **keywords):
    return instance_from(data(*arguments, **keywords), Plant)


def solved(instance, start=None, **options):
    """The deadline is only a guard: these plants are solved to proof."""
    return solve(instance, ScheduleOptions(**{"threads": 1, **options}), Deadline(600), start=start)


def annealed(instance, start=None, rounds=12, seed=0, gap=0.0):
    """The incumbent after the annealer alone; None if the plant is plainly infeasible."""
    incumbent = open_incumbent(instance, start, gap, Deadline())
    if isinstance(incumbent, list):
        return None
    if not incumbent.problem.active:
        incumbent.offer_as_timed(incumbent.problem.past)
        return incumbent
    annealer = Annealer(incumbent, seed, Deadline(), as_placements(incumbent.problem, start.schedule) if start else ())
    for _ in range(rounds):
        if not incumbent.settled:
            annealer.round(lambda: False)
    return incumbent


def seeds(usual):
    """EWO_RANDOM_PLANTS=2000 makes a long trial of it, and 1500:2000 runs its last quarter."""
    return range(*map(int, os.environ.get("EWO_RANDOM_PLANTS", str(usual)).split(":")))


def clock_time(hours):
    return (HOUR_0 + timedelta(hours=hours)).isoformat()


def random_data(seed, operations=True):
    """Up to about seven batches, with a random choice of every feature."""
    rng = random.Random(seed)

    def maybe(chance, **choices):
        return {name: rng.choice(values) for name, values in choices.items()} if rng.random() < chance else {}

    def some(names):
        return [name for name in names if rng.random() < 0.85] or [rng.choice(names)]

    rare = 0.25 * operations
    names = list("ABC")[: rng.randint(1, 3)]
    products = {
        name: {"demand": rng.choice((0, 60, 100, 100, 150, 200, 200, 250)), "ageing_hours": rng.choice((0, 0, 0.5, 2))}
        | maybe(rare, max_hold_hours=(4, 6, 9))
        | maybe(rare, release=(-1, 1.5, 4))
        | maybe(rare * 1.5, due=(5, 9, 14), late_cost=(0, 1, 2.5))
        for name in names
    }
    mixers = {
        f"M{k}": {"runs": some(names) if k else names, "rate": rng.choice((100, 130, 200))}
        | maybe(0.4, clean_every_hours=(2.5, 4), clean_hours=(0.5, 2), hours_since_clean=(0, 3 * operations))
        | maybe(rare, last_product=names)
        for k in range(rng.randint(1, 2))
    }
    packers = {
        f"P{k}": {"runs": some(names) if k else names, "rate": rng.choice((40, 50, 70))}
        | maybe(rare, last_product=names)
        for k in range(rng.randint(1, 2))
    }
    tanks = [
        maybe(0.3, capacity=(50, 150))
        | maybe(0.2 * bool(k), products=[some(names)])
        | maybe(rare, clean_minutes=(20, 45))
        for k in range(rng.randint(2, 4))
    ]
    minutes = (0, 10, 30, 45, 200, *["forbidden"] * operations)
    changeovers = [
        (line, a, b, rng.choice(minutes[:3] if a == b else minutes))
        for line in (*mixers, *packers)
        for a in names
        for b in names
        if rng.random() < (0.6 if a != b else 0.15 * (line in mixers))
    ]
    downtime = [
        (name, start := rng.choice((-1, 2, 3.5, 6)), start + rng.choice((0.5, 2, 3)), rng.choice((None, 9)))
        for name in (*mixers, *packers, "T2")
        if rng.random() < rare
    ]
    stock = [("T1", names[0], rng.choice((30, 50)), rng.choice((0, -1.5)))] if rng.random() < rare else []
    if rng.random() < rare:
        changeovers += [("*", "*", "*", rng.choice(minutes[:4])), ("P0", names[0], "*", rng.choice(minutes))]
    clock = maybe(rare, start=[HOUR_0.isoformat()])
    if clock:
        downtime = [(name, clock_time(start), clock_time(end), repeat) for name, start, end, repeat in downtime]
        for row in products.values():
            row |= {column: clock_time(row[column]) for column in ("release", "due") if column in row}
    return data(
        products,
        mixers,
        packers,
        tanks,
        changeovers,
        downtime,
        stock,
        objective=rng.choice(("makespan", "makespan", "output", *["lateness"] * operations)),
        horizon_hours=rng.choice((9, 14, 30, 30)),
        single_campaign=rng.random() < 0.65,
        **maybe(0.25, full_tanks=[False], min_fill=(0.5, 0.7)),
        **clock,
    )
