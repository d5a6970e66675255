"""Tiny plants of any route, solved by hand: one or more for each rule, and some that have no schedule.

Hour 0 is Monday 06:00. Unless told otherwise, a product is packed in any number of runs, and a base is stored `free`.
"""

from typing import NamedTuple

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.instance import Plant


class Solved(NamedTuple):
    data: dict
    objective: float
    reason: str

    @property
    def plant(self):
        return instance_from(self.data, Plant)


class Impossible(NamedTuple):
    data: dict
    words: tuple[str, ...]  # that one of its causes holds

    @property
    def plant(self):
        return instance_from(self.data, Plant)


def rows(columns, *values):
    return [{k: v for k, v in zip(columns.split(), row, strict=False) if v is not None} for row in values]


def route(products, rates, bases=None, recipes=(), lines=None, tanks=None, **settings):
    """A product is its demand or its columns. `rates` is keyed by "line product", and holds a rate or columns.

    A line mixes if its name starts with M, and else packs. A base that is named only in `recipes` has no columns.
    """
    pairs = {tuple(key.split()): row if isinstance(row, dict) else {"rate": row} for key, row in rates.items()}
    bases = {name: {} for _, name in pairs if name not in products} | (bases or {})
    lines = {line: {} for line, _ in pairs} | (lines or {})
    return {
        "horizon_hours": 48,
        "start": "2027-03-01 06:00",
        "time_zone": "UTC",
        "single_campaign": False,
        "full_tanks": False,
        "products": [
            {"product": name, **(row if isinstance(row, dict) else {"demand": row})} for name, row in products.items()
        ],
        "bases": [{"base": name, "storage": "tank" if tanks else "free", **row} for name, row in bases.items()],
        "recipes": rows("product ingredient amount", *((*row, 1)[:3] for row in recipes)),
        "lines": [{"line": name, "stage": "mix" if name[0] == "M" else "pack", **row} for name, row in lines.items()],
        "rates": [{"line": line, "product": name, **row} for (line, name), row in pairs.items()],
        "tanks": [{"tank": name, "capacity": 100, **row} for name, row in (tanks or {}).items()],
        **settings,
    }


def vessel(hours, size=None, **columns):
    """Each task has exactly that size, if it has one."""
    return {"batch_minutes": 60 * hours, **({"min_batch": size, "max_batch": size} if size else {}), **columns}


def filled(product=100, base=None, mixer=None, packer=50, **more):
    """M makes X, 100 in an hour, and P packs A from it, 100 in two hours."""
    rates = {"M X": mixer or vessel(1, 100), "P A": packer}
    return route({"A": product}, rates, {"X": base or {}}, [("A", "X"), *more.pop("recipes", ())], **more)


def packed(products, **more):
    """P just packs them, 50 in an hour."""
    return route(products, {f"P {name}": 50 for name in products}, **more)


def three_jobs(base, **more):
    """A takes 1, 1 and 4 hours on M1, M2 and P. B and C take 1, 2, 2 and 2, 4, 1."""
    hours = {"A": (1, 1, 4), "B": (1, 2, 2), "C": (2, 4, 1)}
    steps = {name: (f"{name}1", f"{name}2", name) for name in hours}
    rates = {
        f"{line} {item}": vessel(taken, 1)
        for name in hours
        for line, item, taken in zip(("M1", "M2", "P"), steps[name], hours[name], strict=True)
    }
    recipes = [pair for first, second, last in steps.values() for pair in ((second, first), (last, second))]
    return route(dict.fromkeys(hours, 1), rates, {each: base for _, each in recipes}, recipes, **more)


def orders(*values):
    return rows("product quantity due late_cost release priority", *values)


def deliveries(*values):
    return rows("material time quantity", *values)


def shifts(*values):
    return rows("resource days start end capacity", *values)


def opening(*values):
    return rows("tank product quantity mixed_at mixer", *values)


def needs(*values):
    return rows("line task resource amount product attribute", *values)


ONE_TANK = {"T1": {}}
LAB = {"ageing_hours": 2, "ageing_calendar": "Lab"}
LIDS = [("A", "Lid", 2)]
SIZES = rows("product attribute value", ("A", "size", "small"), ("B", "size", "large"))
AN_HOUR_BETWEEN = rows("line from to minutes", ("P", "*", "*", 60))
LATE_FITTER = shifts(("Fitter", "Mon-Fri", "11:00", "20:00", 1))
TWO_PACKERS = {"P1 A": 50, "P2 B": 50}

SOLVED = {
    "three stages": Solved(
        route({"A": 100}, {"M1 X": vessel(1, 100), "M2 Y": vessel(2, 100), "P A": 50}, {}, [("Y", "X"), ("A", "Y")]),
        5,
        "1 h, then 2 h, then 2 h of packing.",
    ),
    "recipe amount": Solved(
        route({"A": 100}, {"M X": vessel(2, 100), "P A": 50}, {}, [("A", "X", 2)]),
        5,
        "The second batch ends at 4, and gives half of the packs.",
    ),
    "two bases in a pack": Solved(
        route({"A": 100}, {"M X": vessel(1, 100), "M Y": vessel(2, 100), "P A": 50}, {}, [("A", "X"), ("A", "Y")]),
        5,
        "Packing starts once the one mixer has made both, at 3.",
    ),
    "several batches in a batch": Solved(
        route({"A": 100}, {"M1 X": vessel(1, 50), "M2 Y": vessel(2, 100), "P A": 50}, {}, [("Y", "X"), ("A", "Y")]),
        6,
        "Y starts once both batches of X are there, at 2.",
    ),
    "one batch in a pack": Solved(
        filled(mixer=vessel(1, 50), packer=vessel(2)),
        5,
        "A pack draws on one batch of 50, so two packs of 2 h follow the first batch.",
    ),
    "free storage": Solved(filled(300, {"ageing_hours": 2}), 9, "Batches wait side by side: 1 + 2 + 6."),
    "tank storage": Solved(
        filled(200, mixer=vessel(0, 100, rate=100), tanks=ONE_TANK), 6, "The tank is filled and emptied twice."
    ),
    "line storage": Solved(
        filled(200, {"storage": "line"}), 6, "The mixer starts its second batch only once the first is packed."
    ),
    "a line holds its batch while closed": Solved(
        filled(100, {"storage": "line"}, downtime=rows("resource start end", ("M", 1, 10))),
        3,
        "The mixer closes at 1, and is packed from all the same.",
    ),
    "no changeover while a line holds": Solved(
        route(
            {"A": 100, "B": 100},
            {"M X": vessel(1, 100), "M Y": vessel(1, 100), "P1 A": 50, "P2 B": 50},
            {"X": {"storage": "line"}, "Y": {"storage": "line"}},
            [("A", "X"), ("B", "Y")],
            changeovers=rows("line from to minutes", ("M", "*", "*", 60)),
        ),
        7,
        "Each takes 3 h, and the changeover comes between them.",
    ),
    "flow shop": Solved(three_jobs({}), 9, "In the order A, B, C, P works from 2 without a break."),
    "blocking": Solved(
        three_jobs({"storage": "line"}), 10, "B, A, C is the best order: C gets M2 at 5, as A leaves it."
    ),
    "no wait": Solved(three_jobs({"max_hold_hours": 0}), 11, "A, B, C is the best order, with starts at 0, 3 and 4."),
    "a vessel draws at its start": Solved(
        filled(200, mixer=vessel(0, 100, rate=100), packer=vessel(2, 100), tanks=ONE_TANK),
        5,
        "The tank is free again at 1, so the second load follows the first at once.",
    ),
    "a vessel needs its tank late": Solved(
        filled(200, mixer=vessel(2, 100, rate=100), tanks=ONE_TANK),
        8,
        "The second batch cooks from 3 to 5 while the first is packed, is pumped until 6, and packed until 8.",
    ),
    "a vessel cannot pause": Solved(
        route({"A": 100}, {"P A": vessel(3, 100)}, downtime=rows("resource start end", ("P", 2, 4))),
        7,
        "Its 3 h do not fit before the stop.",
    ),
    "a base on a packer pauses": Solved(
        route(
            {"A": 100},
            {"P1 X": 25, "P2 A": vessel(1, 100)},
            {},
            [("A", "X")],
            downtime=rows("resource start end", ("P1", 2, 4)),
        ),
        7,
        "4 h of filling around a stop of 2 h, then the retort.",
    ),
    "only mixers have a batch cost": Solved(
        route(
            {"A": 200},
            {"M X": vessel(1, 100), "P1 Y": 100, "P2 A": 100},
            {},
            [("Y", "X"), ("A", "Y")],
            objective="cost",
            batch_cost=7,
        ),
        14,
        "Two batches are mixed.",
    ),
    "the makespan is of products": Solved(
        filled(100, {"closing_stock": 500}), 3, "The closing stock is mixed after the last pack."
    ),
    "just packed": Solved(
        route({"A": 100, "B": 30}, {"M X": vessel(1, 100), "P A": 50, "P B": 10}, {}, [("A", "X")]),
        5,
        "B needs no batch, so the packer works from hour 0.",
    ),
    "own base beside a recipe": Solved(
        route(
            {"A": 100},
            {"M A": 100, "P A": 50},
            {},
            LIDS,
            tanks=ONE_TANK,
            full_tanks=True,
            deliveries=deliveries(("Lid", 4, 200)),
        ),
        6,
        "The lids are taken by the pack, so the batch is mixed before they come.",
    ),
    "a late delivery": Solved(
        packed({"A": 100}, recipes=LIDS, deliveries=deliveries(("Lid", None, 100), ("Lid", 5, 100))),
        6,
        "Half is packed after the second delivery.",
    ),
    "a shared material": Solved(
        route(
            {"A": 100, "B": 100},
            TWO_PACKERS,
            {},
            [("A", "Lid"), ("B", "Lid")],
            deliveries=deliveries(("Lid", None, 100), ("Lid", 5)),
        ),
        6,
        "Each packs 50 at once, and 50 after the second delivery.",
    ),
    "materials are taken at the start": Solved(
        filled(recipes=[("X", "Salt")], deliveries=deliveries(("Salt", None, 99), ("Salt", 5, 1))),
        8,
        "The batch waits for the last of its salt.",
    ),
    "a material limits output": Solved(
        packed({"A": 100}, recipes=LIDS, deliveries=deliveries(("Lid", None, 120)), objective="output"),
        60,
        "120 lids close 60.",
    ),
    "max_batch": Solved(
        route({"A": 250}, {"P A": vessel(1)}, lines={"P": {"max_batch": 100}}), 3, "Three loads of an hour."
    ),
    "a rate replaces a line's limit": Solved(
        route({"A": 250}, {"P A": vessel(1, max_batch=125)}, lines={"P": {"max_batch": 100}}), 2, "Two loads."
    ),
    "min_batch": Solved(
        filled(30, {"waste_cost": 2}, vessel(1, min_batch=80), objective="cost"), 100, "50 of 80 are waste."
    ),
    "batch_step": Solved(
        filled(130, {"waste_cost": 2}, vessel(1, batch_step=50, max_batch=200), objective="cost"),
        40,
        "150 are made for 130.",
    ),
    "holding limit": Solved(
        filled(200, {"max_hold_hours": 2}, vessel(1, max_batch=200), objective="cost", batch_cost=10),
        20,
        "Only 100 can be packed within 2 h of one batch.",
    ),
    "ageing calendar": Solved(
        filled(100, LAB, shifts=shifts(("Lab", "Mon-Fri", "12:00", "20:00"))), 10, "The lab opens at 6, and takes 2 h."
    ),
    "ageing before hour 0": Solved(
        filled(
            100,
            LAB,
            shifts=shifts(("Lab", "Sun-Fri", "12:00", "20:00")),
            initial_tanks=opening((None, "X", 100, -11)),
        ),
        9,
        "The batch had one of the lab's hours on Sunday, and has the other from 6 to 7.",
    ),
    "piping": Solved(
        route(
            {"A": 100},
            {"M X": vessel(1, 100), "P1 A": 100, "P2 A": 25},
            {},
            [("A", "X")],
            tanks={"T1": {"packers": "P2"}},
        ),
        5,
        "Only the slow packer is piped to the tank.",
    ),
    "max_over": Solved(
        filled({"demand": 80, "max_over": 0.1}, {"waste_cost": 1}, objective="cost"), 12, "88 of 100 are packed."
    ),
    "max_over before stock": Solved(
        filled({"demand": 100, "stock": 40, "max_over": 0.2}, {"waste_cost": 1}, objective="cost"),
        20,
        "60 are needed, and 20 more may be packed.",
    ),
    "min_run_hours": Solved(
        packed(
            {"A": 0, "B": 0},
            lines={"P": {"min_run_hours": 2}},
            orders=orders(("A", 50, 1, 5), ("A", 150, 40), ("B", 50, 2, 1)),
            objective="lateness",
        ),
        1,
        "A's first run lasts 2 h, which makes B an hour late.",
    ),
    "an only run may be short": Solved(
        packed({"A": 50, "B": 50}, lines={"P": {"min_run_hours": 3}}), 2, "Each product has one run."
    ),
    "finished stock": Solved(
        packed({"A": {"stock": 100}}, orders=orders(("A", 100, 0.5), ("A", 100, 1)), objective="lateness"),
        1,
        "Stock fills the first order, and the second is packed by 2.",
    ),
    "quarantine": Solved(
        packed({"A": {"demand": 100, "due": 10, "quarantine_hours": 50}}, objective="lateness"),
        42,
        "It is done at 52, after the horizon.",
    ),
    "order release": Solved(
        packed({"A": 0}, orders=orders(("A", 100, 20), ("A", 50, 30, None, 10))), 11, "The last 50 wait until 10."
    ),
    "order priority": Solved(
        packed({"A": 0}, orders=orders(("A", 100, 2), ("A", 100, 10, None, None, 1)), objective="lateness"),
        2,
        "The order that is due at 2 is filled second.",
    ),
    "closing stock": Solved(
        filled(100, {"closing_stock": 150, "waste_cost": 1}, objective="cost", batch_cost=10),
        80,
        "Three batches, of which 100 are packed, 150 kept and 50 waste.",
    ),
    "shortfall cost": Solved(
        filled(100, {"closing_stock": 120, "shortfall_cost": 0.25}, objective="cost", batch_cost=10),
        25,
        "A second batch saves 25, and a third would save only 5.",
    ),
    "closing stock holds its tank": Solved(
        filled(100, {"closing_stock": 150, "shortfall_cost": 1}, tanks=ONE_TANK, objective="cost"),
        50,
        "The one tank keeps 100.",
    ),
    "closing stock must be fresh": Solved(
        filled(
            50,
            {"closing_stock": 100, "max_hold_hours": 10},
            initial_tanks=opening((None, "X", 200, 0)),
            objective="cost",
            batch_cost=10,
        ),
        10,
        "The opening batch is too old by the horizon.",
    ),
    "an opening batch without a tank": Solved(
        filled(initial_tanks=opening((None, "X", 100, -1))), 2, "It is packed at once."
    ),
    "an opening batch in its line": Solved(
        filled(200, {"storage": "line"}, initial_tanks=opening(("M", "X", 100, -1))),
        5,
        "The mixer is empty at 2, and its next batch is packed from 3.",
    ),
    "a batch still being made": Solved(
        route(
            {"A": 100, "B": 100},
            {"M X": vessel(1, 100), "M Y": vessel(1, 100), "P1 A": 50, "P2 B": 50},
            {},
            [("A", "X"), ("B", "Y")],
            changeovers=rows("line from to minutes", ("M", "*", "*", 60)),
            initial_tanks=opening((None, "X", 100, 3, "M")),
        ),
        7,
        "The mixer is busy until 3, changes over, and has made Y by 5.",
    ),
    "shifts of a line": Solved(
        packed({"A": 500}, shifts=shifts(("P", "Mon-Fri", "08:00", "16:00"))), 28, "8 h on Monday, and 2 on Tuesday."
    ),
    "a shift from the night before": Solved(
        packed({"A": 150}, shifts=shifts(("*", "Sun;Mon", "22:00", "08:00"))),
        17,
        "Sunday's shift gives 2 h, and Monday's starts at 16.",
    ),
    "shifts of a crew": Solved(
        route(
            {"A": 200, "B": 200},
            TWO_PACKERS,
            shifts=shifts(("Crew", "Mon", "06:00", "22:00", 1), ("Crew", "Mon", "08:00", "22:00", 1)),
            needs=needs(("*", "pack", "Crew")),
        ),
        5,
        "One crew gives 2 of the 8 h, and two give the other 6 in 3 h.",
    ),
    "a changeover waits for its crew": Solved(
        packed(
            {"A": 100, "B": 100},
            changeovers=AN_HOUR_BETWEEN,
            shifts=LATE_FITTER,
            needs=needs(("P", "changeover", "Fitter")),
        ),
        8,
        "The fitter comes at 5.",
    ),
    "a need for one attribute": Solved(
        packed(
            {"A": 100, "B": 100, "C": 100},
            attributes=[*SIZES, {"product": "C", "attribute": "size", "value": "small"}],
            changeovers=AN_HOUR_BETWEEN,
            shifts=LATE_FITTER,
            needs=needs(("P", "changeover", "Fitter", 1, None, "size")),
        ),
        8,
        "The two small ones need no fitter between them, and end at 5, as the fitter comes.",
    ),
    "a need for one product": Solved(
        route(
            {"A": 100, "B": 100},
            TWO_PACKERS,
            resources=rows("resource capacity", ("Crew", 2)),
            needs=needs(("*", "pack", "Crew", 1), ("*", "pack", "Crew", 2, "B")),
        ),
        4,
        "B takes both crews.",
    ),
    "changeovers that add": Solved(
        packed(
            {"A": 100, "B": 100},
            attributes=SIZES,
            changeovers=AN_HOUR_BETWEEN,
            changeover_rules=rows("line attribute from to minutes adds", ("P", "size", "*", "*", 30, True)),
        ),
        5.5,
        "Half an hour for the size, after an hour's wash.",
    ),
    "short or late": Solved(
        packed({"A": {"demand": 200, "due": 2, "late_cost": 100, "shortage_cost": 1}}, objective="cost"),
        100,
        "An hour late costs 100, and saves 50 of shortage.",
    ),
}

IMPOSSIBLE = {
    "too little of a material": Impossible(
        packed({"A": 100}, recipes=LIDS, deliveries=deliveries(("Lid", None, 150))), ("Lid", "200", "150")
    ),
    "a material after the horizon": Impossible(
        packed({"A": 100}, recipes=LIDS, deliveries=deliveries(("Lid", 47))), ("Lid", "arrive")
    ),
    "a material after a due time": Impossible(
        packed({"A": {"demand": 100, "due": 6}}, recipes=LIDS, deliveries=deliveries(("Lid", 5))),
        ("Lid", "arrive", "due"),
    ),
    "a vessel that no tank holds": Impossible(filled(mixer=vessel(1, 150), tanks=ONE_TANK), ("M", "X", "150", "tank")),
    "a vessel too small for its tank": Impossible(
        filled(mixer=vessel(1, 20), tanks=ONE_TANK), ("M", "X", "20", "tank")
    ),
    "limits that miss the demand": Impossible(
        route({"A": 150}, {"P A": vessel(1, 100)}), ("A", "150", "200", "max_over")
    ),
    "a pack larger than any batch": Impossible(
        filled(mixer=vessel(1, 50), packer=vessel(1, 100)), ("A", "X", "one batch")
    ),
    "a closed lab": Impossible(
        filled(
            100,
            {**LAB, "max_hold_hours": 6},
            shifts=shifts(("M", "Mon-Fri", "06:00", "08:00"), ("Lab", "Mon-Fri", "16:00", "20:00")),
        ),
        ("X", "ageing_calendar", "max_hold_hours"),
    ),
    "a pack that outlasts its base": Impossible(
        filled(100, {"max_hold_hours": 1}, packer={"rate": 50, "min_batch": 100}), ("X", "max_hold_hours")
    ),
    "a task longer than any shift": Impossible(
        filled(mixer=vessel(9, 100), shifts=shifts(("M", "Mon-Fri", "06:00", "14:00"))), ("M", "X", "9 h", "open")
    ),
    "a task longer than the cleaning interval": Impossible(
        filled(mixer=vessel(5, 100), lines={"M": {"clean_every_hours": 4, "clean_hours": 1}}),
        ("M", "X", "clean_every_hours"),
    ),
    "no pipe from the mixer": Impossible(
        route(
            {"A": 100, "B": 100},
            {"M1 X": 100, "M2 Y": 100, "P A": 50, "P B": 50},
            {},
            [("A", "X"), ("B", "Y")],
            tanks={"T1": {"mixers": "M2"}},
        ),
        ("M1", "X", "piped"),
    ),
    "no pipe to the packer": Impossible(
        route(
            {"A": 100, "B": 100},
            {"M X": 100, **TWO_PACKERS},
            {},
            [("A", "X"), ("B", "X")],
            tanks={"T1": {"packers": "P2"}},
        ),
        ("P1", "X", "piped"),
    ),
    "a crew that never suffices": Impossible(
        filled(shifts=shifts(("Crew", "Mon-Fri", "06:00", "14:00", 2)), needs=needs(("M", "mix", "Crew", 3))),
        ("M", "Crew", "3", "never"),
    ),
    "overloaded lines": Impossible(
        route(
            {"A": 300, "B": 300},
            {f"{line} {base}": vessel(20, 100) for line in ("M1", "M2") for base in "XY"} | TWO_PACKERS,
            {},
            [("A", "X"), ("B", "Y")],
        ),
        ("M1 and M2", "too short"),
    ),
    "closing stock beyond the tanks": Impossible(
        filled(100, {"closing_stock": 150}, tanks=ONE_TANK), ("X", "closing_stock", "150", "100")
    ),
    "closing stock beyond the mixer": Impossible(filled(100, {"closing_stock": 5000}), ("X", "closing_stock")),
}
