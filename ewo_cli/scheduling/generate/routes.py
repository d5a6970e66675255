"""The switches that take a generated plant beyond mixer, tank and packer.

Each leaves the plant a schedule. They work on shared bases, so what a batch has too much is waste, and on runs that
may be broken, so any task may wait. Each lengthens the horizon by more than the time that its rule can cost.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ewo_cli.scheduling.generate.features import PlantDraft
from ewo_cli.scheduling.generate.halls import OPEN_HOURS

_WEEKEND_HOURS = 56


def _hall(name: str) -> str:
    return name.partition(" ")[0]


def _by_hall(rows: list[dict[str, Any]], column: str) -> dict[str, list[dict[str, Any]]]:
    halls = defaultdict(list)
    for row in rows:
        halls[_hall(row[column])].append(row)
    return halls


def _demand(draft: PlantDraft) -> dict[str, int]:
    demand = {row["product"]: row.get("demand", 0) for row in draft.tables["products"]}
    for row in draft.tables["orders"]:
        demand[row["product"]] += row["quantity"]
    return demand


def _stretch(draft: PlantDraft, factor: float) -> None:
    """The plant works so much slower, and its orders are due so much later."""
    draft.horizon *= factor
    for row in draft.tables["orders"]:
        row["due"] = math.ceil(row["due"] * factor)


def _vessels(draft: PlantDraft, rng: random.Random) -> None:
    mixers = set(draft.names("mix"))
    for row in (row for row in draft.tables["rates"] if row["line"] in mixers):
        row |= {"batch_minutes": rng.choice((20, 30, 40)), "rate": 2 * row["rate"]}
    draft.horizon *= 1.25


def _batch_limits(draft: PlantDraft, rng: random.Random) -> None:
    """Every tank takes a batch of 2,000 or 4,000."""
    for row in draft.lines("mix"):
        row |= {"min_batch": 2000, "max_batch": 6000, "batch_step": 1000}
        own = [rate for rate in draft.tables["rates"] if rate["line"] == row["line"]]
        for rate in own[1::3]:
            rate["max_batch"] = 4000
    draft.horizon *= 1.25


def _under_way(draft: PlantDraft, rng: random.Random) -> None:
    """A hall's second tank is never among those that are full at the start."""
    mixers = _by_hall(draft.lines("mix"), "line")
    for hall, (_, tank, *_) in _by_hall(draft.tables["tanks"], "tank").items():
        mixer = tank.get("mixers", [mixers[hall][0]["line"]])[0]
        batch = {"tank": tank["tank"], "product": rng.choice(tank["products"]), "quantity": 4000}
        draft.tables["initial_tanks"].append(batch | {"mixed_at": rng.choice((0.25, 0.5)), "mixer": mixer})


def _storage(draft: PlantDraft, rng: random.Random) -> None:
    """In each hall one base is packed straight from its mixer, and one is kept in totes."""
    tables, demand, storage = draft.tables, _demand(draft), {}
    slowest = {row["product"]: row["rate"] for row in sorted(tables["rates"], key=lambda row: -row["rate"])}
    packing = defaultdict[str, float](float)
    for row in tables["products"]:
        packing[row["base"]] += demand[row["product"]] / slowest[row["product"]]
    for bases in _by_hall(tables["bases"], "base").values():
        for row, kind in zip(sorted(bases, key=lambda row: packing[row["base"]]), ("line", "free"), strict=False):
            row["storage"] = storage[row["base"]] = kind
    for row in tables["tanks"]:
        row["products"] = [base for base in row["products"] if base not in storage]
    tables["tanks"] = [row for row in tables["tanks"] if row["products"]]
    for row in (row for row in tables["initial_tanks"] if row["product"] in storage):
        row["tank"] = row.get("mixer") if storage[row["product"]] == "line" else None
    tables["initial_tanks"] = [
        row for row in tables["initial_tanks"] if row["tank"] or storage[row["product"]] == "free"
    ]
    draft.horizon += 3 * max(packing[base] for base, kind in storage.items() if kind == "line")


def _closing_stock(draft: PlantDraft, rng: random.Random) -> None:
    """The base keeps without limit, so that it can be mixed before any closed days at the end."""
    for bases in _by_hall(draft.tables["bases"], "base").values():
        cost = 2 if draft.settings.costs else None
        rng.choice(bases).update(closing_stock=rng.choice((2000, 4000)), shortfall_cost=cost, max_hold_hours=None)
    draft.horizon += 2


def _lab(draft: PlantDraft, rng: random.Random) -> None:
    draft.give_start()
    for row in draft.tables["bases"]:
        row |= {"ageing_hours": max(1, row["ageing_hours"]), "ageing_calendar": "Lab"}
    draft.tables["shifts"].append({"resource": "Lab", "days": "Mon-Sat", "start": "06:00", "end": "22:00"})
    _stretch(draft, 7 / 6 * (1 if draft.settings.operations or draft.settings.shifts else 24 / OPEN_HOURS))
    draft.horizon += _WEEKEND_HOURS


def _stages(draft: PlantDraft, rng: random.Random) -> None:
    """Each further stage comes before the others. It has a line for each mixer, and three tanks for each line."""
    tables, mixers = draft.tables, _by_hall(draft.lines("mix"), "line")
    for hall, bases in _by_hall(tables["bases"], "base").items():
        users = {row["base"]: row["base"] for row in bases}
        for stage in range(draft.settings.stages - 2, 0, -1):
            premixes = {base: f"{base} premix {stage}" for base in users}
            for base, name in premixes.items():
                tables["bases"].append({"base": name, "ageing_hours": rng.choice((0, 0, 1)), "max_hold_hours": 72})
                tables["bases"][-1] |= {"waste_cost": 0.4} if draft.settings.costs else {}
                tables["recipes"].append(
                    {"product": users[base], "ingredient": name, "amount": rng.choice((0.5, 0.8, 1))}
                )
            for line in (f"{hall} Premixer {stage}.{k + 1}" for k in range(len(mixers[hall]))):
                tables["lines"].append({"line": line, "stage": "mix"})
                tables["rates"] += [{"line": line, "product": name, "rate": 8000} for name in premixes.values()]
                tables["changeovers"].append({"line": line, "from": "*", "to": "*", "minutes": rng.choice((10, 15))})
                tank = {"capacity": 8000, "products": list(premixes.values()), "mixers": [line]}
                tables["tanks"] += [{"tank": line.replace("Premixer", "Buffer") + k} | tank for k in "abc"]
            users = premixes
    draft.horizon = 1.1 * draft.horizon + 6 * (draft.settings.stages - 2)


def _materials(draft: PlantDraft, rng: random.Random) -> None:
    """A hall's products of one format share a container, half of which comes later. Cartons are unlimited."""
    tables, needed = draft.tables, defaultdict[str, int](int)
    for name, quantity in _demand(draft).items():
        container, count = f"{name.rpartition(' ')[0]} container", rng.choice((4, 6, 12))
        needed[container] += count * quantity
        tables["recipes"].append({"product": name, "ingredient": container, "amount": count})
        tables["recipes"].append({"product": name, "ingredient": "Carton", "amount": 1})
    for container, quantity in needed.items():
        for time in (None, math.ceil(rng.uniform(0.3, 0.5) * draft.settings.hours)):
            tables["deliveries"].append({"material": container, "time": time, "quantity": math.ceil(0.55 * quantity)})
    tables["deliveries"].append({"material": "Carton"})
    draft.horizon += draft.settings.hours / 2 + 1


def _max_over(draft: PlantDraft, rng: random.Random) -> None:
    for row in draft.tables["products"]:
        row["max_over"] = rng.choice((0.05, 0.1))


def _min_runs(draft: PlantDraft, rng: random.Random) -> None:
    for row in draft.lines("pack"):
        row["min_run_hours"] = rng.choice((1, 2))


def _stock(draft: PlantDraft, rng: random.Random) -> None:
    demand = _demand(draft)
    for row in draft.tables["products"][::3]:
        row["stock"] = math.ceil(rng.uniform(0.1, 0.3) * demand[row["product"]])


def _quarantine(draft: PlantDraft, rng: random.Random) -> None:
    hours = {row["product"]: rng.choice((12, 24)) for row in draft.tables["products"]}
    for row in draft.tables["products"]:
        row["quarantine_hours"] = hours[row["product"]]
    for row in draft.tables["orders"]:
        row["due"] += hours[row["product"]]


def _releases(draft: PlantDraft, rng: random.Random) -> None:
    for row in draft.tables["orders"]:
        row["release"] = math.ceil(rng.uniform(0, 0.4) * row["due"])
    draft.horizon += max(row["release"] for row in draft.tables["orders"])


def _priorities(draft: PlantDraft, rng: random.Random) -> None:
    """For some products, a rush order that is due last goes first."""
    for row in list({row["product"]: row for row in draft.tables["orders"]}.values())[::3]:
        rush = row["quantity"] // 2
        row["quantity"] -= rush
        draft.tables["orders"].append(row | {"order": f"{row['order']} rush", "quantity": rush, "priority": 1})


def _adding(draft: PlantDraft, rng: random.Random) -> None:
    for row in draft.tables["changeover_rules"]:
        row["adds"] = row["attribute"] == "shade"
    draft.horizon += draft.settings.products_per_packer


def _fitters(draft: PlantDraft, rng: random.Random) -> None:
    """A packer's changeover needs a fitter. With attributes it is a change of shade, and one product needs two."""
    tables, packers = draft.tables, draft.names("pack")
    fitters = 1 + math.ceil(len(packers) / 6)
    tables["resources"].append({"resource": "Fitters", "capacity": fitters})
    need = {
        "task": "changeover",
        "resource": "Fitters",
        "attribute": "shade" if draft.settings.has("attributes") else None,
    }
    tables["needs"] += [need | {"line": packer} for packer in packers]
    awkward = rng.choice([row for row in tables["rates"] if row["line"] in packers])
    tables["needs"].append(need | {"line": awkward["line"], "product": awkward["product"], "amount": 2})
    draft.horizon += 2 * draft.settings.products_per_packer * len(packers) / fitters


def _shifts(draft: PlantDraft, rng: random.Random) -> None:
    """The lines work two shifts on weekdays. Any crews do so too, and may be one fewer on lates."""
    draft.give_start()
    tables, weekdays = draft.tables, {"days": "Mon-Fri", "start": "06:00", "end": "22:00"}
    tables["shifts"].append({"resource": "*"} | weekdays)
    _stretch(draft, 7 / 5 * (1 if draft.settings.operations else 24 / OPEN_HOURS))
    for row in [row for row in tables["resources"] if row["resource"] == "Crews"]:
        tables["resources"].remove(row)
        earlies, lates = row["capacity"], max(1, row["capacity"] - 1)
        tables["shifts"].append(weekdays | {"resource": "Crews", "end": "14:00", "capacity": earlies})
        tables["shifts"].append(weekdays | {"resource": "Crews", "start": "14:00", "capacity": lates})
        _stretch(draft, 2 * earlies / (earlies + lates))
    draft.horizon += _WEEKEND_HOURS


def _retorts(draft: PlantDraft, rng: random.Random) -> None:
    """The packers now seal a base, which waits in racks for a retort. Each packer has one that keeps up with it."""
    tables, packers = draft.tables, draft.names("pack")
    sealed = {row["product"]: f"{row['product']} sealed" for row in tables["products"]}
    retorts = {packer: packer.replace("Packer", "Retort") for packer in packers}
    loads = [
        {"line": retorts[row["line"]], "product": row["product"], "batch_minutes": rng.choice((40, 50, 60))}
        | {"max_batch": math.ceil(2 * row["rate"])}
        for row in tables["rates"]
        if row["line"] in retorts
    ]
    named = ("rates.product", "changeovers.from", "changeovers.to", "lines.last_product", "attributes.product")
    for table, column in (name.split(".") for name in (*named, "recipes.product", "needs.product")):
        for row in (row for row in tables[table] if row.get(column) in sealed):
            row[column] = sealed[row[column]]
    for row in tables["products"]:
        name = sealed[row["product"]]
        tables["bases"].append({"base": name, "storage": "free", "max_hold_hours": 24})
        tables["recipes"].append({"product": name, "ingredient": row["base"], "amount": row.pop("base_per_unit")})
        row["base"] = name
    # A retort runs unattended.
    shared = [row for row in tables["needs"] if row["line"] == "*"]
    tables["needs"] = [row for row in tables["needs"] if row not in shared]
    tables["needs"] += [row | {"line": packer} for row in shared for packer in packers]
    tables["lines"] += [{"line": retort, "stage": "pack"} for retort in retorts.values()]
    tables["rates"] += loads
    draft.horizon += 6 + draft.settings.products_per_packer


# In the order in which they are applied. `stages` counts as a switch where it is above 2.
ROUTE_FEATURES: dict[str, Callable[[PlantDraft, random.Random], None]] = {
    "vessels": _vessels,
    "batch_limits": _batch_limits,
    "under_way": _under_way,
    "storage": _storage,
    "closing_stock": _closing_stock,
    "materials": _materials,
    "max_over": _max_over,
    "min_runs": _min_runs,
    "stock": _stock,
    "priorities": _priorities,
    "adding": _adding,
    "fitters": _fitters,
    "lab": _lab,
    "stages": _stages,
    "releases": _releases,
    "shifts": _shifts,
    "quarantine": _quarantine,
    "retorts": _retorts,
}
