"""A seeded maker of make-and-pack plants of any size, in kg, for trials and benchmarks."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from typing import Any

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.generate.features import FEATURES, PlantDraft
from ewo_cli.scheduling.generate.halls import OPEN_HOURS, PACKERS_PER_HALL, Tables, add_hall, add_operations
from ewo_cli.scheduling.generate.routes import ROUTE_FEATURES
from ewo_cli.scheduling.generate.settings import PlantSettings
from ewo_cli.scheduling.instance import Plant

__all__ = ["PlantSettings", "generate_plant"]


def generate_plant(settings: PlantSettings) -> Plant:
    rng = random.Random(settings.seed)
    tables: Tables = defaultdict(list)
    for hall, first in enumerate(range(0, settings.packers, PACKERS_PER_HALL), 1):
        add_hall(tables, hall, min(PACKERS_PER_HALL, settings.packers - first), settings, rng)
    # Loose, so that every plant has a schedule.
    horizon = 1.5 * settings.hours + 12 * settings.products_per_packer
    plant: dict[str, Any] = {"name": f"plant-{settings.packers}-packers"}
    draft = PlantDraft(settings, plant, tables, horizon)
    if settings.operations:
        draft.horizon *= 24 / OPEN_HOURS
        draft.give_start()
        add_operations(tables, settings, rng)
    if any(map(settings.has, ROUTE_FEATURES)):
        plant["single_campaign"] = False
    for switch, add in (FEATURES | ROUTE_FEATURES).items():
        if settings.has(switch):
            # With a random generator of its own, a switch leaves the rest of the plant as it was.
            add(draft, random.Random(f"{settings.seed} {switch}"))
    filled = {name: rows for name, rows in tables.items() if rows}
    return instance_from(plant | filled | {"horizon_hours": 24 * math.ceil(draft.horizon / 24)}, Plant)
