"""The lines, tanks and products of a plant whose batches are each one pack, and a week's operations in it."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from typing import Any

from ewo_cli.scheduling.generate.settings import PlantSettings

Tables = dict[str, list[dict[str, Any]]]

# Each format's tank size, and its tanks for each packer: enough that a packer can be fed without a break.
_FORMATS = {"Tub": (8000, 3), "Cone": (4000, 4), "Bar": (6000, 3)}
_MIX_RATE = 4800
_PACK_RATES = (1200, 1250, 1500, 1600, 2000)
_PACKERS_PER_MIXER = 2
PACKERS_PER_HALL = 6  # a hall's packers share mixers, and those of one format may share products
OPEN_HOURS = 16


def add_hall(tables: Tables, hall: int, packers: int, settings: PlantSettings, rng: random.Random) -> None:
    formats = {
        f"H{hall} Packer {k + 1}": list(_FORMATS)[k % len(_FORMATS) if packers > 4 else k % 2] for k in range(packers)
    }
    own: dict[str, dict[str, int]] = {}
    for number, (packer, kind) in enumerate(formats.items()):
        count, size = settings.products_per_packer, _FORMATS[kind][0]
        shares = [rng.uniform(0.2, 1) for _ in range(count)]
        hours = settings.hours * rng.uniform(0.9, 1) / sum(shares)
        own[packer] = {f"H{hall} {kind} {number * count + k + 1}": rng.choice(_PACK_RATES) for k in range(count)}
        for (product, rate), share in zip(own[packer].items(), shares, strict=True):
            demand = size * max(1, round(share * hours * rate / size))
            tables["products"].append({"product": product, "demand": demand, "ageing_hours": rng.choice((0, 1, 2, 3))})
    for packer, kind in formats.items():
        sharing = [other for other in formats if other == packer or (settings.flexible and formats[other] == kind)]
        rates = {product: rate for other in sharing for product, rate in own[other].items()}
        size, tanks = _FORMATS[kind]
        tables["lines"].append({"line": packer, "stage": "pack"})
        tables["rates"] += [{"line": packer, "product": product, "rate": rate} for product, rate in rates.items()]
        tables["tanks"] += [
            {"tank": f"{packer.replace('Packer', 'Tank')}{letter}", "capacity": size, "products": list(rates)}
            for letter in "abcd"[:tanks]
        ]
        tables["changeovers"] += [
            {"line": packer, "from": before, "to": after, "minutes": rng.choice((30, 45, 60, 90))}
            for before in rates
            for after in rates
            if before != after
        ]
    for mixer in (f"H{hall} Mixer {k + 1}" for k in range(math.ceil(packers / _PACKERS_PER_MIXER))):
        tables["lines"].append({"line": mixer, "stage": "mix", "clean_every_hours": 48, "clean_hours": 2})
        tables["rates"] += [{"line": mixer, "product": p, "rate": _MIX_RATE} for rates in own.values() for p in rates]
        tables["changeovers"].append({"line": mixer, "from": "*", "to": "*", "minutes": rng.choice((15, 20, 30))})


def add_operations(tables: Tables, settings: PlantSettings, rng: random.Random) -> None:
    runs = defaultdict(list)
    for rate in tables["rates"]:
        runs[rate["line"]].append(rate["product"])
    for product in tables["products"]:
        product["max_hold_hours"] = 36
        product["release"] = rng.choice((None, None, None, None, settings.hours // 4))
    for tank in tables["tanks"]:
        tank["clean_minutes"] = 20
    stocked = set()
    for line in tables["lines"]:
        name = line["line"]
        line["last_product"] = rng.choice(runs[name])
        tables["downtime"].append({"resource": name, "start": OPEN_HOURS, "end": 24, "repeat_hours": 24})
        if line["stage"] == "mix":
            line["hours_since_clean"] = rng.randrange(40)
            if rng.random() < 0.5:
                stop = 24 * rng.randrange(1 + settings.hours // 24) + 6
                tables["downtime"].append({"resource": name, "start": stop, "end": stop + 2})
        elif (product := line["last_product"]) not in stocked:
            stocked.add(product)
            tank = next(tank for tank in tables["tanks"] if tank["tank"] == f"{name.replace('Packer', 'Tank')}a")
            tables["initial_tanks"].append(
                {"tank": tank["tank"], "product": product, "quantity": tank["capacity"], "mixed_at": -rng.randrange(6)}
            )
    for row in tables["products"]:
        row["release"] = None if row["product"] in stocked else row["release"]
    # Only ever towards an earlier name, so that one order is always left.
    for row in tables["changeovers"]:
        if row["from"] > row["to"] and row["from"] not in stocked and rng.random() < 0.15:
            row["minutes"] = "forbidden"
