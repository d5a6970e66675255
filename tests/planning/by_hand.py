"""A chain with every rule of several levels, and a valid plan for it that was written by hand."""

import copy

import numpy as np

from ewo_cli.planning.columns import from_rows
from ewo_cli.planning.solution import (
    NO_AGE,
    Consumption,
    IngredientWaste,
    Plan,
    Production,
    Purchases,
    Sales,
    Shifts,
    Shipments,
    Waste,
)
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny

# F makes blocks of milk, which gives whey, and cuts them into A once they are a week old. G could cut them too.
CREAMERY = {
    "safety_stock_penalty": 3,
    "sites": [
        site("S", "supplier"),
        site("F", "factory", storage_cost=0.5, capacity=100),
        site("G", "factory"),
        site("W", "warehouse", storage_cost=1),
        site("R", "retailer"),
    ],
    "lanes": [lane("S", "F"), lane("F", "W"), lane("W", "R"), lane("W", "F"), lane("F", "G"), lane("G", "W")],
    "skus": [
        sku(),
        sku(
            "block", packing_family="vat", missed_sale_cost=None, write_off_cost=7, min_age_weeks=1, shelf_life_weeks=4
        ),
    ],
    "hours": [hours(), hours(factory="G"), hours(family="vat"), hours(5, stage="shared", family="crew")],
    "rates": [rate(), rate(factory="G"), rate("block")],
    "recipes": [
        {"sku": "A", "ingredient": "block", "amount": 2, "max_age_weeks": 2},
        {"sku": "block", "ingredient": "milk", "amount": 3},
    ],
    "co_products": [{"sku": "block", "ingredient": "whey", "amount": 0.5}],
    "uses": [{"sku": "A", "resource": "crew", "hours": 0.25}],
    "shifts": [
        {"factory": "F", "line": "vat", "pattern": "days", "hours": 2, "cost": 10, "block_weeks": 2},
        {"factory": "F", "line": "vat", "pattern": "nights too", "hours": 6, "cost": 25, "block_weeks": 2},
    ],
    "ingredients": [{"ingredient": "whey", "shelf_life_weeks": 1, "disposal_cost": 1}],
    "supply": [
        {"ingredient": "milk", "supplier": "S", "price": 1, "min_order": 100, "order_multiple": 20, "order_cost": 9}
    ],
    "contracts": [{"ingredient": "milk", "supplier": "S", "minimum": 200, "maximum": 300, "shortfall_cost": 0.25}],
    "outlets": [{"item": "whey", "site": "F", "price": 2, "most": 20}, {"item": "block", "site": "F", "price": 4}],
    "safety_stock": [{"sku": "milk", "site": "F", "quantity": 12}],
    "demand": demand(0, 10, 10),
}
# The cells of each row are those of the result's table. A `made` of None is empty.
PLAN = {
    "production": [("block", "F", "vat", 1, 50), ("A", "F", "cups", 2, 20)],
    "purchases": [("milk", "S", "F", 1, 160)],
    "shipments": [("A", "F", "W", 2, None, 20), ("A", "W", "R", 2, None, 10), ("A", "W", "R", 3, None, 10)],
    "waste": [],
    "ingredient_waste": [("whey", "F", 1, 5)],
    "consumption": [("block", "A", "F", "cups", 2, 1, 40)],
    "sales": [("whey", "F", 1, None, 20), ("block", "F", 3, 1, 10)],
    "shifts": [("nights too", 1), ("nights too", 2), ("days", 3)],
}
COSTS = {
    "purchases": 160,
    "orders": 9,
    "contract_shortfall": 40 * 0.25,
    "shifts": 25 + 25 + 10,
    "storage": 0.5 * (3 * 10 + 50 + 10) + 10,
    "sku_setups": 200,
    "ingredient_disposal": 5,
    "sales": -(20 * 2 + 10 * 4),
    "safety_stock": 3 * 2 * 3,
}


def changed(table, row=0, **cells):
    """A table of the creamery, with these cells in one row."""
    rows = copy.deepcopy(CREAMERY[table])
    rows[row] |= cells
    return {table: rows}


def added(table, *rows):
    return {table: [*CREAMERY.get(table, ()), *rows]}


def creamery(**changes):
    return tiny(**CREAMERY | changes)


def plan_by_hand(chain, shelf_life="exact", **changes):
    tables, sites = PLAN | changes, chain.sites.column("site")

    def table(kind, name, items, *names):
        def cells(row):
            named = (own.index(cell) for own, cell in zip((items, *names), row, strict=False))
            *weeks, quantity = (NO_AGE if cell is None else cell for cell in row[len(names) + 1 :])
            return *named, *weeks, *[0] * (kind is Shipments), quantity

        return from_rows(kind, [cells(row) for row in tables[name]])

    items, ingredients, lines = chain.item_names, chain.ingredient_names, chain.line_names
    shifts = [(chain.shifts.column("pattern").index(name), week) for name, week in tables["shifts"]]
    return Plan(
        table(Production, "production", items, sites, lines),
        table(Purchases, "purchases", ingredients, sites, sites),
        table(Shipments, "shipments", items, sites, sites),
        table(Waste, "waste", items, sites),
        shelf_life,
        table(IngredientWaste, "ingredient_waste", ingredients, sites),
        table(Consumption, "consumption", items, items, sites, lines),
        table(Sales, "sales", items, sites),
        Shifts(*np.array(shifts, dtype=np.int64).reshape(-1, 2).T),
    )
