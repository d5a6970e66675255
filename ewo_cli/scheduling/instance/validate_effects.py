"""Warnings for what is given but cannot take effect."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ewo_cli.files.problems import Problems
from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.recipes import stated_bases, wanted_without_batches
from ewo_cli.scheduling.instance.schema import ANY, PlantTables

_TANK_TIMES = ("ageing_hours", "max_hold_hours", "release")


def warn_of_no_effect(plant: PlantTables, problems: Problems) -> None:
    idle = _Idle(plant, problems)
    for warn in (_costs, _storage, _orders, _lines, _materials, _needs, _rules):
        warn(plant, idle)
    if plant.objective == "lateness" and not (plant.products.has("due") or plant.orders.has("due")):
        problems.warn(plant.place("objective"), "no product has a due time, so none can be late.")


class _Idle:
    def __init__(self, plant: PlantTables, problems: Problems) -> None:
        self.plant, self.problems = plant, problems

    def columns(
        self, table: Table[Any], names: tuple[str, ...], why: str, idle: Callable[[Any], object] = bool
    ) -> None:
        """Warns at the first row that `idle` picks, and that has a value."""
        for name in filter(table.has, names):
            default = table.row_type.model_fields[name].default
            rows = (k for k, row in enumerate(table) if getattr(row, name) != default and idle(row))
            if (index := next(rows, None)) is not None:
                self.at(table, index, name, why)

    def at(self, table: Table[Any], index: int | None, column: str | None, why: str) -> None:
        self.problems.warn(table.place(index, column), f"has no effect, as {why}.")

    def setting(self, name: str, why: str) -> None:
        if getattr(self.plant, name):
            self.problems.warn(self.plant.place(name), f"{name} has no effect, as {why}.")


def _costs(plant: PlantTables, idle: _Idle) -> None:
    if plant.objective != "cost":
        why = f"the objective is {plant.objective}, not cost"
        for name in ("changeover_hour_cost", "batch_cost", "makespan_cost"):
            idle.setting(name, why)
        idle.columns(plant.products, ("shortage_cost",), why)
        idle.columns(plant.bases, ("waste_cost", "shortfall_cost"), why)
        idle.columns(plant.changeovers, ("cost",), why)
        idle.columns(plant.changeover_rules, ("cost",), why)
    elif not plant.bases.has("closing_stock"):
        idle.columns(plant.bases, ("shortfall_cost",), "no base has a closing_stock")
    if "mix" not in plant.lines.column("stage"):
        idle.setting("batch_cost", "the plant only packs")


def _storage(plant: PlantTables, idle: _Idle) -> None:
    direct = stated_bases(plant)
    if plant.only_packs:
        why = "the plant only packs"
        idle.columns(plant.products, (*_TANK_TIMES, "base_per_unit"), why)
        idle.columns(plant.bases, (*_TANK_TIMES, "waste_cost"), why)
        idle.columns(plant.recipes, ("amount",), why, lambda row: row.ingredient in direct)
    else:
        why = "the product has a base. Give it in bases"
        idle.columns(plant.products, _TANK_TIMES, why, lambda row: direct[row.product])
        why = "its column base is empty" if len(plant.recipes) else "the product has no base"
        idle.columns(plant.products, ("base_per_unit",), why, lambda row: not row.base)
        unmixed, why = wanted_without_batches(plant), "no mixer has a rate for the product, so it is just packed"
        idle.columns(plant.products, _TANK_TIMES, why, lambda row: row.product in unmixed)
        idle.columns(plant.tanks, ("products",), why, lambda row: unmixed.intersection(row.products))
    elsewhere = {row.base for row in plant.bases if row.storage != "tank"}
    why = "a base here is not stored in tanks"
    idle.columns(plant.tanks, ("products",), why, lambda row: elsewhere.intersection(row.products))
    idle.columns(plant.bases, ("ageing_calendar",), "the base has no ageing_hours", lambda row: not row.ageing_hours)
    why = "the batch is empty, or mixed by hour 0"
    idle.columns(plant.initial_tanks, ("mixer",), why, lambda row: row.mixed_at <= 0 or not row.quantity)
    if plant.full_tanks:
        idle.columns(plant.tanks, ("min_fill",), "full_tanks is true")


def _orders(plant: PlantTables, idle: _Idle) -> None:
    ordered = set(plant.orders.column("product"))
    why = "it is the due time of demand alone. Give it in orders"
    idle.columns(plant.products, ("due",), why, lambda row: row.product in ordered and not row.demand)
    if not (plant.products.has("due") or plant.orders.has("due")):
        idle.columns(plant.products, ("quarantine_hours",), "nothing has a due time")
    idle.columns(plant.products, ("stock_ready",), "the product has no stock", lambda row: not row.stock)
    # Master data cover products that have no orders this week, so one that has some is enough.
    for name in filter(plant.products.has, ("stock", "max_over")):
        wanted = demands(plant)
        if not any(getattr(row, name) and wanted[row.product] for row in plant.products):
            idle.columns(plant.products, (name,), "no product that has it is wanted")
    if plant.orders.has("priority"):
        ranks = defaultdict[str, set[float | None]](set, {row.product: {None} for row in plant.products if row.demand})
        for row in plant.orders:
            ranks[row.product].add(row.priority)
        if all(len(own) == 1 for own in ranks.values()):
            why = "it ranks only the orders of one product. To favour a product, raise its late_cost"
            idle.columns(plant.orders, ("priority",), why)


def _lines(plant: PlantTables, idle: _Idle) -> None:
    why = "it has no clean_every_hours"
    idle.columns(plant.lines, ("hours_since_clean",), why, lambda row: row.clean_every_hours is None)
    idle.columns(plant.lines, ("min_run_hours",), "only a packer has runs", lambda row: row.stage == "mix")
    if not plant.single_campaign:
        idle.setting("max_wait_hours", "without single_campaign a packer may always wait")
    elif plant.lines.has("min_run_hours"):
        bases = set(plant.bases.column("base"))
        making = {rate.line for rate in plant.rates if rate.product in bases}
        why = "under single_campaign each product has only one run"
        idle.columns(plant.lines, ("min_run_hours",), why, lambda row: row.stage == "pack" and row.line not in making)


def _materials(plant: PlantTables, idle: _Idle) -> None:
    used, unlimited = set(plant.recipes.column("ingredient")), defaultdict[str, float](lambda: math.inf)
    idle.columns(plant.deliveries, ("material",), "the material is in no recipe", lambda row: row.material not in used)
    for row in (row for row in plant.deliveries if row.quantity is None):
        unlimited[row.material] = min(unlimited[row.material], row.time or 0.0)
    why = "another row, without a quantity, makes the material unlimited by then"
    idle.columns(plant.deliveries, ("quantity",), why, lambda row: max(0.0, row.time or 0.0) >= unlimited[row.material])


def _needs(plant: PlantTables, idle: _Idle) -> None:
    needed, cleaned = set(plant.needs.column("resource")), {r.line for r in plant.lines if r.clean_hours is not None}
    for name in dict.fromkeys(names := plant.resources.column("resource")):
        if name not in needed:
            idle.at(plant.resources, names.index(name), "resource", "it is not in needs")
    changing = {*plant.changeovers.column("line"), *plant.changeover_rules.column("line")}
    for index, need in enumerate(plant.needs):
        if need.task == "clean" and not (need.line in cleaned or (need.line == ANY and cleaned)):
            idle.at(plant.needs, index, "task", "the line has no clean_hours")
        elif need.task == "changeover" and not (changing & {need.line, ANY} or (need.line == ANY and changing)):
            idle.at(plant.needs, index, "task", "the line has no changeovers")
    if plant.needs.has("product"):
        stages = {line.line: line.stage for line in plant.lines}
        done = {
            (line, task, rate.product)
            for rate in plant.rates
            for line in (rate.line, ANY)
            for task in (stages[rate.line], "changeover")
        }
        why = "the line has no rate for it"
        idle.columns(plant.needs, ("product",), why, lambda row: (row.line, row.task, row.product) not in done)


def _rules(plant: PlantTables, idle: _Idle) -> None:
    rules = plant.changeover_rules
    if len(plant.attributes) and not len(rules) and not plant.needs.has("attribute"):
        idle.at(plant.attributes, None, None, "there are no changeover_rules")
    attributes = {name.casefold() for name in rules.column("attribute")}
    if len(attributes) == 1 and all(rules.column("adds")) and not len(plant.changeovers):
        idle.columns(rules, ("adds",), "there is no other changeover to add to")
