"""A stored result's tables, read back as a plan."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Like, Name, Refers, Row, Table, Week, Whole
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import Ints, figures, indexes, keeping, numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.solution import (
    NO_AGE,
    ON_TIME,
    Consumption,
    IngredientWaste,
    LimitKey,
    Plan,
    Production,
    Purchases,
    Sales,
    Shifts,
    Shipments,
    Waste,
)

_Sku = Annotated[Name, Refers("skus", "sku")]
_INGREDIENTS = "recipes.ingredient", "supply.ingredient", "co_products.ingredient"
_Ingredient = Annotated[Name, Like(*_INGREDIENTS)]
_Site = Annotated[Name, Refers("sites", "site")]


class _Flow(Row):
    ignored_columns = ("iso_week", "arrives")

    week: Week
    quantity: Amount


class ProductionRow(_Flow):
    sku: _Sku
    factory: _Site
    line: Name | None = None


class PurchaseRow(_Flow):
    ingredient: _Ingredient
    supplier: _Site
    factory: _Site


class ShipmentRow(_Flow):
    sku: _Sku
    origin: _Site = Field(alias="from")
    destination: _Site = Field(alias="to")
    made: Week | None = None
    for_week: Week | None = None


class IngredientWasteRow(_Flow):
    ingredient: _Ingredient
    factory: _Site


class WasteRow(_Flow):
    sku: _Sku
    site: _Site
    made: Week | None = None


class ConsumptionRow(_Flow):
    sku: _Sku
    into: _Sku
    factory: _Site
    line: Name | None = None
    made: Week | None = None


class SaleRow(_Flow):
    item: Annotated[Name, Like("skus.sku", *_INGREDIENTS)]
    site: _Site
    made: Week | None = None


class ShiftRow(Row):
    ignored_columns = ("iso_week",)

    factory: Annotated[Name, Like("shifts.factory")]
    line: Annotated[Name, Like("shifts.line")]
    week: Week
    pattern: Annotated[Name, Like("shifts.pattern")]


class _PriceRow(Row):
    ignored_columns = ("iso_week", "used", "available", "overtime_available")

    limit: Name
    site: Name
    name: Name = ""
    week: Whole
    price: float = 0.0


_PRIMARY_TABLES: dict[str, type[Row]] = {
    "production": ProductionRow,
    "purchases": PurchaseRow,
    "shipments": ShipmentRow,
    "waste": WasteRow,
}
# A plan that has no rows of these may leave their files out.
_OPTIONAL_TABLES: dict[str, type[Row]] = {
    "ingredient_waste": IngredientWasteRow,
    "consumption": ConsumptionRow,
    "sales": SaleRow,
    "shifts": ShiftRow,
}


def read_plan(facts: Facts, folder: Path, shelf_life: str | None) -> tuple[Plan, list[str]]:
    """From the primary tables, and the warnings about them. `shelf_life` is the summary's, if there is one."""
    problems, chain = Problems(), facts.chain
    tables: dict[str, Table[Any]] = {name: Table.empty(row) for name, row in _OPTIONAL_TABLES.items()}
    for name, row in (_PRIMARY_TABLES | _OPTIONAL_TABLES).items():
        try:
            if name not in tables or (folder / f"{name}.csv").exists():
                tables[name] = read_table(folder / f"{name}.csv", row, chain)
        except InputError as error:
            problems.include(error)
    problems.raise_errors()

    def columns(name: str, *keys: str) -> list[Any]:
        table = tables[name]
        read = {
            "sku": lambda key: facts.items_of(table, key),
            "into": lambda key: facts.items_of(table, key),
            "ingredient": lambda key: _known(
                table, key, chain.ingredient_names, "in neither recipes nor supply", problems
            ),
            "item": lambda key: _known(table, key, facts.items, "neither an SKU nor an ingredient", problems),
            "line": lambda key: _lines(table, "into" if "into" in keys else "sku", facts, problems),
            "week": lambda key: figures(table, key).astype(np.int64),
            "made": lambda key: figures(table, key, NO_AGE).astype(np.int64),
            "for_week": lambda key: _read_for_weeks(table),
        }
        numbers = [read[key](key) if key in read else facts.sites_of(table, key) for key in keys]
        return [*numbers, figures(table, "quantity")]

    plan = Plan(
        Production(*columns("production", "sku", "factory", "line", "week")),
        Purchases(*columns("purchases", "ingredient", "supplier", "factory", "week")),
        Shipments(*columns("shipments", "sku", "origin", "destination", "week", "made", "for_week")),
        _decided(Waste(*columns("waste", "sku", "site", "week", "made")), facts),
        shelf_life or ("direct" if chain.has_age_limits or len(tables["waste"]) else "none"),
        IngredientWaste(*columns("ingredient_waste", "ingredient", "factory", "week")),
        Consumption(*columns("consumption", "sku", "into", "factory", "line", "week", "made")),
        Sales(*columns("sales", "item", "site", "week", "made")),
        _shifts(tables["shifts"], chain, problems),
    )
    problems.raise_errors()
    return plan, [warning for table in tables.values() for warning in table.warnings]


def _decided(waste: Waste, facts: Facts) -> Waste:
    """Without the rows for a retailer's receipts, which the check works out from the instance."""
    receipts, sites = facts.chain.receipts, len(facts.sites)
    received = facts.items_of(receipts, "item") * sites + facts.sites_of(receipts, "site")
    return keeping(waste, (facts.kind[waste.site] != "retailer") | ~np.isin(waste.sku * sites + waste.site, received))


def _read_for_weeks(table: Table[Any]) -> Ints:
    """A stated week 0 must not pass for an empty cell."""
    week = figures(table, "for_week", np.nan)
    return np.where(np.isnan(week), ON_TIME, np.where(week < 1, -1, week)).astype(np.int64)


def _known(table: Table[Any], column: str, names: list[str], otherwise: str, problems: Problems) -> Ints:
    numbers = indexes(table.column(column), numbered(names))
    for at in np.flatnonzero(numbers < 0).tolist():
        name = table.column(column)[at]
        problems.error(table.place(at, column), f"{quoted(name)} is {otherwise}.{did_you_mean(name, names)}")
    return numbers


def _shifts(table: Table[ShiftRow], chain: Chain, problems: Problems) -> Shifts:
    offered: dict[tuple[str, str], dict[str, int]] = {}
    for number, shift in enumerate(chain.shifts):
        offered.setdefault((shift.factory, shift.line), {})[shift.pattern] = number
    patterns = []
    for at, row in enumerate(table):
        own, line = offered.get((row.factory, row.line), {}), f"{quoted(row.line)} at {quoted(row.factory)}"
        patterns.append(own.get(row.pattern, -1))
        if not own:
            hint = did_you_mean(row.line, (name for factory, name in offered if factory == row.factory))
            problems.error(
                table.place(at, "line"), f"{line} has no shifts in the instance.{hint or ' Remove this row.'}"
            )
        elif row.pattern not in own:
            text = f"{quoted(row.pattern)} is no pattern of {line}. Name one of {', '.join(map(quoted, own))}."
            problems.error(table.place(at, "pattern"), text)
    return Shifts(np.array(patterns, dtype=np.int64), figures(table, "week").astype(np.int64))


def _lines(table: Table[Any], made: str, facts: Facts, problems: Problems) -> Ints:
    """An empty cell is the only line at that factory of the SKU in the column `made`, or -1 if it has none."""
    possible, names = facts.chain.lines_by_sku_and_factory, []
    for at, (sku, factory, line) in enumerate(zip(*map(table.column, (made, "factory", "line")), strict=True)):
        own = possible.get((sku, factory), [])
        if line is None and len(own) > 1:
            text = f"{quoted(sku)} has several lines at {quoted(factory)}. Name one of {', '.join(map(quoted, own))}."
            problems.error(table.place(at, "line"), text)
        elif line is not None and line not in facts.lines:
            problems.error(table.place(at, "line"), f"{quoted(line)} is no line.{did_you_mean(line, facts.lines)}")
        names.append(line or next(iter(own), None))
    return indexes(names, numbered(facts.lines))


def read_limit_prices(facts: Facts, folder: Path) -> dict[LimitKey, float]:
    """`Plan.prices`, from utilisation.csv if there is one."""
    path = folder / "utilisation.csv"
    table = read_table(path, _PriceRow, in_days=facts.chain.in_days) if path.exists() else ()
    rows = (row for row in table if row.price and row.site in facts.site)
    return {(row.limit, facts.site[row.site], row.name, row.week): row.price for row in rows}
