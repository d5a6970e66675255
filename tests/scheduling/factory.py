"""A tiny factory with a base, and a schedule of it that was worked out by hand.

M mixes 100 of W in 0-1, and 50 in 1-1.5. P packs A from the first in 2-4 and from the second in 4-6, and Q packs B
from the first in 2-7. A unit of A draws 2, so each batch leaves 10.
"""

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solution import Batch, Pack, Schedule

A1, A2, B1 = Pack("A", 20, "P", 2, 4, "1"), Pack("A", 20, "P", 4, 6, "2"), Pack("B", 50, "Q", 2, 7, "1")
FIRST = Batch("W", 100, "M", 0, 1, "T1", None, 0, 0, "1")
SECOND = Batch("W", 50, "M", 1, 1.5, "T2", None, 0, 0, "2")


def rows(columns, *values):
    return [dict(zip(columns.split(), row, strict=False)) for row in values]


def factory_data(**changes):
    """A change named W, A, B, M, P, Q, T1 or T2 gives columns of that row."""

    def named(column, **own):
        return [{column: name, **row, **changes.pop(name, {})} for name, row in own.items()]

    return {
        "horizon_hours": 24,
        "objective": "cost",
        "full_tanks": False,
        "min_fill": 0.5,
        "bases": named("base", W={"ageing_hours": 1, "max_hold_hours": 10, "waste_cost": 2}),
        "products": named("product", A={"base": "W", "base_per_unit": 2}, B={"base": "W", "demand": 50}),
        "orders": rows("order product quantity due", ("late", "A", 25, 12), ("soon", "A", 15, 4)),
        "lines": named("line", M={"stage": "mix"}, P={"stage": "pack"}, Q={"stage": "pack"}),
        "rates": rows("line product rate", ("M", "W", 100), *((p, a, 10) for p in "PQ" for a in "AB")),
        "tanks": named("tank", T1={"capacity": 100}, T2={"capacity": 100}),
    } | changes


def factory(**changes):
    return instance_from(factory_data(**changes), Plant)


def schedule(packs=(A1, A2, B1), batches=(FIRST, SECOND), cleanings=()):
    drawn = (batch.drawn_by([pack for pack in packs if pack.batch == batch.name]) for batch in batches)
    return Schedule(tuple(drawn), tuple(cleanings), tuple(pack for pack in packs if not pack.batch))
