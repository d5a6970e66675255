"""Warnings for what is given but cannot take effect."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ewo_cli.files.problems import Problems
from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.schema import PlantTables

_TANK_TIMES = ("ageing_hours", "max_hold_hours", "release")


def warn_of_no_effect(plant: PlantTables, problems: Problems) -> None:
    def columns(table: Table[Any], names: tuple[str, ...], why: str, idle: Callable[[Any], object] = bool) -> None:
        """At the first row that `idle` picks, and that has a value."""
        for name in filter(table.has, names):
            default = table.row_type.model_fields[name].default
            rows = (k for k, row in enumerate(table) if getattr(row, name) != default and idle(row))
            if (index := next(rows, None)) is not None:
                problems.warn(table.place(index, name), f"has no effect, as {why}.")

    def setting(name: str, why: str) -> None:
        if getattr(plant, name):
            problems.warn(plant.place(name), f"{name} has no effect, as {why}.")

    if plant.objective != "cost":
        why = f"the objective is {plant.objective}, not cost"
        for name in ("changeover_hour_cost", "batch_cost", "makespan_cost"):
            setting(name, why)
        columns(plant.products, ("shortage_cost",), why)
        columns(plant.bases, ("waste_cost",), why)
        columns(plant.changeovers, ("cost",), why)
        columns(plant.changeover_rules, ("cost",), why)
    if plant.only_packs:
        columns(plant.products, (*_TANK_TIMES, "base_per_unit"), "the plant only packs")
        columns(plant.bases, (*_TANK_TIMES, "waste_cost"), "the plant only packs")
        setting("batch_cost", "the plant only packs")
    else:
        columns(plant.products, _TANK_TIMES, "the product has a base. Give it in bases", lambda row: row.base)
        columns(plant.products, ("base_per_unit",), "the product has no base", lambda row: not row.base)
    ordered = set(plant.orders.column("product"))
    why = "it is the due time of demand alone. Give it in orders"
    columns(plant.products, ("due",), why, lambda row: row.product in ordered and not row.demand)
    columns(plant.lines, ("hours_since_clean",), "it has no clean_every_hours", lambda r: r.clean_every_hours is None)
    if plant.full_tanks:
        columns(plant.tanks, ("min_fill",), "full_tanks is true")
    if not plant.single_campaign:
        setting("max_wait_hours", "without single_campaign a packer may always wait")
    needed, cleaned = set(plant.needs.column("resource")), {r.line for r in plant.lines if r.clean_hours is not None}
    for name in dict.fromkeys(names := plant.resources.column("resource")):
        if name not in needed:
            problems.warn(plant.resources.place(names.index(name), "resource"), "has no effect, as it is not in needs.")
    for index, need in enumerate(plant.needs):
        if need.task == "clean" and not (need.line in cleaned or (need.line == "*" and cleaned)):
            problems.warn(plant.needs.place(index, "task"), "has no effect, as the line has no clean_hours.")
    if len(plant.attributes) and not len(plant.changeover_rules):
        problems.warn(plant.attributes.place(), "has no effect, as there are no changeover_rules.")
    if plant.objective == "lateness" and not (plant.products.has("due") or plant.orders.has("due")):
        problems.warn(plant.place("objective"), "no product has a due time, so none can be late.")
