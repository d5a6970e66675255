"""What a plant asks of a method. A method lists what it models, so it refuses any column that is added later."""

from __future__ import annotations

from collections.abc import Collection

from ewo_cli.files.columns import columns_of, tables_of
from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.instance.recipes import run_by, wanted_without_batches
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.start import Start

# The problem of van Elzakker (2013), and what has no bearing on a schedule.
PUBLISHED = frozenset(
    {
        *("name", "start", "time_zone", "products.units_per_planned_unit", "products.late_cost"),
        *("objective: output", "full_tanks", "min_fill", "single_campaign", "products.demand", "products.ageing_hours"),
        *("lines.clean_every_hours", "lines.clean_hours", "tanks", "tanks.products", "changeovers"),
    }
)
# A week's operations in a plant whose batches are each one pack.
ONE_PACK_BATCHES = PUBLISHED | {
    *("objective: lateness", "products.max_hold_hours", "products.release", "products.due"),
    *("lines.last_product", "lines.hours_since_clean", "tanks.clean_minutes", "tanks.min_fill", "initial_tanks"),
    *("downtime", "downtime.repeat_hours", "forbidden changeovers", "attributes", "changeover_rules"),
    *("shifts", "shifts.capacity", "changeover_rules.adds", "lines.busy_until", "tanks.busy_until"),
    *("--from", "--freeze-until"),
}
# All but shared bases and the wishes that go with an earlier schedule.
WITHOUT_BASES = ONE_PACK_BATCHES | {
    *("objective: cost", "orders", "orders.order", "orders.due", "orders.late_cost", "products.pack_release"),
    *("changeovers.clean", "changeover_rules.clean", "max_wait_hours", "cleanings of packers"),
    *("tanks.mixers", "tanks.packers", "resources", "resources.start", "resources.end", "resources.repeat_hours"),
    *("needs", "needs.amount", "a plant that only packs", "--now"),
}
# These may be empty only beside a column that is a feature of its own.
_USUALLY_FILLED = frozenset({"rates.rate", "initial_tanks.tank"})
# These count under `objective: cost` alone, which is a feature of its own.
_COSTS = frozenset(
    {"changeover_hour_cost", "batch_cost", "makespan_cost", "products.shortage_cost"}
    | {"changeovers.cost", "changeover_rules.cost"}
)


def features_of(plant: PlantTables, start: Start | None = None) -> list[str]:
    """Each optional setting, table and column that it uses, and the values that change the kind of problem."""
    used = [
        f"objective: {plant.objective}" if name == "objective" else name
        for name, setting in columns_of(type(plant)).items()
        if not setting.required and getattr(plant, setting.field) != setting.default
    ]
    for name, row_type in tables_of(type(plant)).items():
        table = getattr(plant, name)
        if len(plant.stock if name == "initial_tanks" else table) and not type(plant).model_fields[name].is_required():
            used.append(name)
        used += [
            f"{name}.{header}" for header, c in columns_of(row_type).items() if not c.required and table.has(c.field)
        ]
    if "forbidden" in (*plant.changeovers.column("minutes"), *plant.changeover_rules.column("minutes")):
        used.append("forbidden changeovers")
    if any(line.stage == "pack" and line.clean_hours is not None for line in plant.lines):
        used.append("cleanings of packers")
    if plant.only_packs:
        used.append("a plant that only packs")
    if "changeover" in plant.needs.column("task"):
        used.append("needs.task: changeover")
    if len(plant.bases) and not run_by(plant, "pack").isdisjoint(plant.bases.column("base")):
        used.append("a base with a rate on a pack line")
    if not plant.only_packs and wanted_without_batches(plant):
        used.append("a product that is just packed in a plant that also mixes")
    return [name for name in used if name not in _COSTS | _USUALLY_FILLED] + (start.features if start else [])


def is_two_stage(plant: PlantTables) -> bool:
    """Whether each batch is one pack of its product, or every route is a packer alone, under the rules for those."""
    return WITHOUT_BASES.issuperset(features_of(plant))


def refuse_unmodelled(method: str, plant: PlantTables, start: Start | None, modelled: Collection[str]) -> None:
    lacking = [name for name in features_of(plant, start) if name not in modelled]
    if named := [name for name in lacking if name.partition(".")[0] not in set(lacking) - {name}]:
        raise InputError(f"--method {method} cannot model {', '.join(named)}. Use the default method.")
