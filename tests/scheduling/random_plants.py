"""Seeded tiny plants that combine the rules at random."""

import copy
import random

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.instance import Plant
from tests.scheduling.plants import HOUR_0, clock_time, data


def random_data(seed, operations=True):
    """Up to about seven batches, each of which is one pack, with awkward rates and times."""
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


def random_factory(seed, kind=None):
    return instance_from(random_factory_data(seed, kind), Plant)


def two_stage_kind(seed):
    """A kind of factory that the two-stage code takes."""
    return ("one pack", "one pack", "only packs")[seed % 3]


def random_factory_data(seed, kind=None, objective=None):
    """With any rule of a real factory, in whole hours as `hourly_model.py` needs them.

    Its `kind` is "bases", "one pack" (no product has a base) or "only packs".
    """
    rng = Chance(seed)
    kind = kind or rng.choice(("bases", "bases", "bases", "one pack", "only packs"))
    objective = objective or rng.choice(("makespan", "makespan", "output", *["lateness"] * 2, *["cost"] * 3))
    names = list("ABC")[: rng.choice((1, 2, 2, 3, 3))]
    base_of = {name: rng.choice("XXY") for name in names if kind == "bases" and (name == "A" or rng.random() < 0.85)}
    mixed = [] if kind == "only packs" else sorted({base_of.get(name, name) for name in names})
    runs = {f"M{k}": rng.some(mixed) if k else mixed for k in range(rng.choice((1, 1, 2)) if mixed else 0)}
    mixers = list(runs)
    runs |= {f"P{k}": rng.some(names) if k else names for k in range(rng.choice((1, 2, 2)))}
    plant = {
        "horizon_hours": rng.choice((8, 10, 12)),
        "objective": objective,
        "single_campaign": rng.random() < 0.5,
        "lines": [_line(rng, line, "mix" if line in mixers else "pack", own) for line, own in runs.items()],
        "rates": [
            {"line": line, "product": name, "rate": rng.choice((10, 20, 20) if line in mixers else (10, 10, 20))}
            for line, own in runs.items()
            for name in own
        ],
        "bases": [
            {"base": base} | _keeping(rng) | rng.maybe(0.6 * (objective == "cost"), waste_cost=(0.1, 1))
            for base in sorted(set(base_of.values()))
        ],
        **_demand(rng, names, base_of, kind, objective),
        **_changeovers(rng, runs, objective),
        **_resources(rng, runs, mixers),
    }
    if plant["single_campaign"]:
        plant |= rng.maybe(0.5, max_wait_hours=(1, 2))
    if mixed:
        plant |= _tanks(rng, mixed, mixers, [line for line in runs if line not in mixers])
    if objective == "cost":
        plant |= rng.maybe(0.4, changeover_hour_cost=(1, 3)) | rng.maybe(0.5, makespan_cost=(0.5, 2))
        plant |= rng.maybe(0.4 * bool(mixed), batch_cost=(1, 5))
    for row in (*plant["changeovers"], *plant.get("changeover_rules", ())):
        for line in plant["lines"] if row.get("clean") else ():
            if row["line"] in ("*", line["line"]):
                line.setdefault("clean_hours", 1)
    plant["downtime"] = [
        {"resource": name} | rng.span() for name in (*runs, "*", *["T1"] * bool(mixed)) if rng.random() < 0.15
    ]
    return {key: value for key, value in plant.items() if value != []}


def upset(data, earlier, now, seed):
    """The plant after a breakdown, a rush order or a cancellation at `now`, or several, and with more time."""
    rng, data = Chance(seed), copy.deepcopy(data)
    data["horizon_hours"] += 3
    events = rng.some(["breakdown", "rush order", "cancellation"])
    busy = [(line, each) for line, own in earlier.by_line().items() for each in own if each.end > now]
    if "breakdown" in events:
        line, _ = rng.choice([(line, each) for line, each in busy if each.start < now] or busy)
        data.setdefault("downtime", []).append({"resource": line, "start": now, "end": now + rng.choice((1, 2, 4))})
    if "cancellation" in events:
        name = rng.choice([each.material for _, each in busy if each.pack])
        data["orders"] = [row for row in data.get("orders", ()) if row["product"] != name]
        next(row for row in data["products"] if row["product"] == name)["demand"] = 0
    if "rush order" in events:
        due = now + rng.choice((1, 2, 3)) if data["objective"] in ("lateness", "cost") else data["horizon_hours"] - 1
        order = {"product": rng.choice(data["products"])["product"], "quantity": rng.choice((10, 20)), "due": due}
        data.setdefault("orders", []).append(order)
    return {key: value for key, value in data.items() if value != []}


class Chance(random.Random):
    def maybe(self, chance, **choices):
        return {name: self.choice(values) for name, values in choices.items()} if self.random() < chance else {}

    def some(self, names):
        return [name for name in names if self.random() < 0.7] or [self.choice(names)]

    def span(self):
        start = self.choice((0, 2, 3, 4, 6))
        return {"start": start, "end": start + self.choice((1, 1, 2))} | self.maybe(0.25, repeat_hours=(5, 6))


def _line(rng, name, stage, materials):
    cleaning = rng.maybe(0.3, clean_every_hours=(3, 4, 6), clean_hours=(1, 1, 2), hours_since_clean=(0, 0, 2))
    cleaning = cleaning or rng.maybe(0.4, clean_hours=(1, 2))
    return {"line": name, "stage": stage} | cleaning | rng.maybe(0.25, last_product=materials)


def _keeping(rng):
    times = rng.maybe(0.4, ageing_hours=(1, 2)) | rng.maybe(0.3, max_hold_hours=(4, 5))
    return times | rng.maybe(0.15, release=(1, 3))


def _demand(rng, names, base_of, kind, objective):
    soft = objective in ("lateness", "cost")
    dues, late_costs = (2, 3, 4, 6, 8) if soft else (7, 9, 11), (0, 1, 1, 2.5)
    products, orders = [], []
    for name in names:
        row = {"product": name, "demand": rng.choice((10, 20, 20, 30, 40))}
        if name in base_of:
            row |= {"base": base_of[name]} | rng.maybe(0.25, base_per_unit=(0.5, 2))
        elif kind != "only packs":
            row |= _keeping(rng)
        if rng.random() < 0.4:
            row["demand"] = rng.choice((0, 0, 10))
            orders += [
                {"product": name, "quantity": rng.choice((10, 10, 20))}
                | rng.maybe(0.85, due=dues)
                | rng.maybe(0.5 * soft, late_cost=late_costs)
                for _ in range(rng.choice((1, 2, 2)))
            ]
        row |= rng.maybe((0.7 if soft else 0.2) * bool(row["demand"]), due=dues, late_cost=late_costs)
        row |= rng.maybe(0.15, pack_release=(2, 5))
        row |= rng.maybe(0.5 * (objective == "cost"), shortage_cost=(0.1, 0.5, 2))
        products.append(row)
    return {"products": products, "orders": orders}


def _changeovers(rng, runs, objective):
    def effects():
        minutes = {"minutes": rng.choice((0, 60, 60, 60, 120, 180, "forbidden"))}
        return minutes | rng.maybe(0.25, clean=[True]) | rng.maybe(0.4 * (objective == "cost"), cost=(1, 4))

    chance = rng.choice((0, 0.3, 0.6))
    tables = {
        "changeovers": [
            {"line": line, "from": a, "to": b} | effects()
            for line, own in runs.items()
            for a in own
            for b in own
            if rng.random() < (chance if a != b else 0.1 * line.startswith("M"))
        ]
    }
    if rng.random() < 0.3:
        materials = sorted({name for own in runs.values() for name in own})
        values = ("nuts", "Nuts", "milk", "milk; nuts")
        tables["attributes"] = [
            {"product": name, "attribute": "allergen", "value": rng.choice(values)} for name in rng.some(materials)
        ]
        rules = [("*", "allergen", "nuts", "*"), ("P0", "allergen", "*", "*"), ("*", "base", "*", "*")]
        rules += [("P0", "allergen", "milk", "*"), ("*", "allergen", "none", "nuts")]
        tables["changeover_rules"] = [
            dict(zip(("line", "attribute", "from", "to"), rule, strict=True)) | effects() for rule in rng.some(rules)
        ]
    return tables


def _resources(rng, runs, mixers):
    resources, needs = [], []
    if rng.random() < 0.35:
        usual = rng.choice((1, 2, 2))
        resources.append({"resource": "crew", "capacity": usual})
        for _ in range(rng.choice((0, 0, 1, 2))):
            resources.append({"resource": "crew", "capacity": rng.choice((0, 1, 3))} | rng.span())
        for line in rng.some(list(runs)):
            task = "mix" if line in mixers else "pack"
            needs.append({"line": line, "task": task, "resource": "crew", "amount": rng.choice((1, 1, usual))})
        needs += [{"line": "*", "task": "clean", "resource": "crew"}] * (rng.random() < 0.4)
    if rng.random() < 0.25:
        resources.append({"resource": "station", "capacity": 1})
        needs.append({"line": "*", "task": "clean", "resource": "station"})
    return {"resources": resources, "needs": needs}


def _tanks(rng, bases, mixers, packers):
    settings = rng.maybe(0.45, full_tanks=[False], min_fill=(0.25, 0.5, 0.5))
    tanks = [
        {"tank": f"T{k}", "capacity": rng.choice((20, 20, 40))}
        | rng.maybe(0.2, clean_minutes=[60])
        | rng.maybe(0.2 * bool(k), products=[rng.some(bases)])
        | rng.maybe(0.2, mixers=[rng.some(mixers)])
        | rng.maybe(0.2, packers=[rng.some(packers)])
        | rng.maybe(0.2 * bool(settings), min_fill=(0, 1))
        for k in range(rng.choice((2, 2, 3)))
    ]
    stock = rng.maybe(0.2, tank=["T0"], product=bases, quantity=[20], mixed_at=(0, -1))
    return settings | {"tanks": tanks, "initial_tanks": [stock] if stock else []}
