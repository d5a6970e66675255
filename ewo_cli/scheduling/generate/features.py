"""One function for each switch that gives a generated plant a rule of a real factory."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ewo_cli.scheduling.generate.halls import OPEN_HOURS, Tables
from ewo_cli.scheduling.generate.settings import PlantSettings

_BATCH_COLUMNS = ("ageing_hours", "max_hold_hours", "release")


@dataclass
class PlantDraft:
    settings: PlantSettings
    plant: dict[str, Any]  # its settings
    tables: Tables
    horizon: float

    def give_start(self) -> None:
        """Hour 0 is a Monday morning, in a zone that makes the plant the same on every machine."""
        self.plant |= {"start": "2026-10-12 06:00", "time_zone": "UTC"}

    def lines(self, stage: str) -> list[dict[str, Any]]:
        return [row for row in self.tables["lines"] if row["stage"] == stage]

    def names(self, stage: str) -> list[str]:
        return [row["line"] for row in self.lines(stage)]


def _pack_only(draft: PlantDraft, rng: random.Random) -> None:
    tables, mixers = draft.tables, set(draft.names("mix"))
    for name, column in (("lines", "line"), ("rates", "line"), ("changeovers", "line"), ("downtime", "resource")):
        tables[name] = [row for row in tables[name] if row[column] not in mixers]
    tables["tanks"], tables["initial_tanks"] = [], []
    for row in tables["products"]:
        *_, row["pack_release"] = (row.pop(column, None) for column in _BATCH_COLUMNS)


def _bases(draft: PlantDraft, rng: random.Random) -> None:
    """Each hall has two bases for each format."""
    tables, mixers, base_of, per_unit = draft.tables, set(draft.names("mix")), {}, {}
    stocked, bases = {row["product"] for row in tables["initial_tanks"]}, dict[str, dict[str, Any]]()
    for row in tables["products"]:
        name = row["product"]
        base = base_of[name] = f"{name.rpartition(' ')[0]} {rng.choice(('Cream', 'Sorbet'))}"
        kept = bases.setdefault(base, {"base": base} | {column: row.get(column) for column in _BATCH_COLUMNS})
        kept["release"] = None if name in stocked else kept["release"]
        for column in _BATCH_COLUMNS:
            row.pop(column, None)
        per_unit[name] = rng.choice((2, 2.5, 4, 5))
        cases = round(row["demand"] * rng.uniform(0.7, 1) / per_unit[name])
        row |= {"base": base, "base_per_unit": per_unit[name], "demand": cases}
    tables["bases"] = list(bases.values())
    for row in tables["rates"]:
        row |= (
            {"product": base_of[row["product"]]}
            if row["line"] in mixers
            else {"rate": row["rate"] / per_unit[row["product"]]}
        )
    tables["rates"] = list({(row["line"], row["product"]): row for row in tables["rates"]}.values())
    for row in tables["tanks"]:
        row["products"] = list(dict.fromkeys(base_of[name] for name in row["products"]))
    for row in tables["initial_tanks"]:
        row["product"] = base_of[row["product"]]
    for row in draft.lines("mix"):
        row["last_product"] = base_of.get(row.get("last_product", ""))
    draft.plant["full_tanks"] = False


def _orders(draft: PlantDraft, rng: random.Random) -> None:
    """Due over the time that the work takes, so that a few are bound to be late."""
    span = draft.settings.hours * (24 / OPEN_HOURS if draft.settings.operations else 1)
    for row in draft.tables["products"]:
        demand, last = row.pop("demand"), rng.uniform(0.5, 1.2) * span
        cuts = sorted(rng.sample(range(1, 10), rng.randrange(draft.settings.most_orders)))
        for low, high in pairwise([0, *cuts, 10]):
            quantity, due = demand * high // 10 - demand * low // 10, math.ceil(last * (0.5 + high / 20))
            number = f"O{len(draft.tables['orders']) + 1}"
            draft.tables["orders"].append(
                {"order": number, "product": row["product"], "quantity": quantity, "due": due}
            )
        row["late_cost"] = rng.choice((100, 200, 500))
    draft.plant["objective"] = "lateness"


def _packer_cleanings(draft: PlantDraft, rng: random.Random) -> None:
    for row in draft.lines("pack"):
        row |= {"clean_every_hours": rng.choice((30, 36, 48)), "clean_hours": rng.choice((1.5, 2))}
    draft.horizon *= 1.1


def _attributes(draft: PlantDraft, rng: random.Random) -> None:
    tables, packers = draft.tables, draft.names("pack")
    tables["changeovers"] = [
        r for r in tables["changeovers"] if r["line"] not in packers or r["minutes"] == "forbidden"
    ]
    for row in tables["products"]:
        values = {"shade": rng.choice(("white", "light", "dark")), "allergen": rng.choice(("none", "none", "nuts"))}
        tables["attributes"] += [{"product": row["product"], "attribute": k, "value": v} for k, v in values.items()]
    held = {"*", *(row["value"] for row in tables["attributes"])}
    for packer in packers:
        tables["changeovers"].append({"line": packer, "from": "*", "to": "*", "minutes": 10})
        rules = [("shade", "*", "*", 20), ("shade", "dark", "*", 45), ("allergen", "nuts", "*", 90)]
        tables["changeover_rules"] += [
            {"line": packer, "attribute": attribute, "from": before, "to": after, "minutes": minutes}
            | {"clean": draft.settings.packer_cleanings and attribute == "allergen"}
            for attribute, before, after, minutes in rules
            if before in held
        ]


def _piping(draft: PlantDraft, rng: random.Random) -> None:
    """A packer's first tank reaches every line. Its others have one mixer, and itself alone."""
    mixers = defaultdict(list)
    for name in draft.names("mix"):
        mixers[name.partition(" ")[0]].append(name)
    for row in draft.tables["tanks"]:
        name = row["tank"]
        if not name.endswith("a"):
            row |= {
                "mixers": [rng.choice(mixers[name.partition(" ")[0]])],
                "packers": [name[:-1].replace("Tank", "Packer")],
            }
    draft.horizon *= 1.25


def _crews(draft: PlantDraft, rng: random.Random) -> None:
    packers = draft.settings.packers
    crews, cleaned = max(1, packers * 3 // 4), [row for row in draft.tables["lines"] if row.get("clean_hours")]
    draft.tables["resources"].append({"resource": "Crews", "capacity": crews})
    draft.tables["needs"].append({"line": "*", "task": "pack", "resource": "Crews"})
    if cleaned:
        draft.tables["resources"].append({"resource": "Cleaning station", "capacity": math.ceil(len(cleaned) / 6)})
        draft.tables["needs"] += [{"line": r["line"], "task": "clean", "resource": "Cleaning station"} for r in cleaned]
    draft.horizon *= packers / crews


def _costs(draft: PlantDraft, rng: random.Random) -> None:
    draft.plant |= {"objective": "cost", "changeover_hour_cost": 120, "makespan_cost": 20}
    if not draft.settings.pack_only:
        draft.plant["batch_cost"] = 90
    for row in draft.tables["bases"]:
        row["waste_cost"] = rng.choice((0.6, 0.9))
    for row in draft.tables["products"]:
        row["shortage_cost"] = rng.choice((None, None, None, 0.5 * row.get("base_per_unit", 1)))


def _waiting(draft: PlantDraft, rng: random.Random) -> None:
    draft.plant["max_wait_hours"] = 2


# In the order in which they are applied.
FEATURES: dict[str, Callable[[PlantDraft, random.Random], None]] = {
    "pack_only": _pack_only,
    "bases": _bases,
    "orders": _orders,
    "packer_cleanings": _packer_cleanings,
    "attributes": _attributes,
    "piping": _piping,
    "crews": _crews,
    "costs": _costs,
    "waiting": _waiting,
}
