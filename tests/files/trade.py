"""A small chain and a small plant, of which a test replaces one table by an export."""

import pytest
import yaml

import ewo_cli
from ewo_cli import InputError
from tests.files.shop import workbook

CHAIN = yaml.safe_load("""
weeks: 20
first_week: 2026-W42
safety_stock_penalty: 1
sites: [{site: F, kind: factory}, {site: D, kind: dc}, {site: S, kind: retailer}, {site: K, kind: retailer},
        {site: V, kind: supplier}]
lanes: [{from: F, to: D}, {from: D, to: S}, {from: D, to: K}, {from: V, to: F}]
skus: [{sku: A, packing_family: cups, missed_sale_cost: 9, shelf_life_weeks: 30},
       {sku: B, packing_family: cups, missed_sale_cost: 9},
       {sku: "004711", packing_family: cups, missed_sale_cost: 9}]
hours: [{factory: F, stage: pack, family: cups, hours: 40}]
rates: [{sku: A, factory: F, pack_rate: 9}, {sku: B, factory: F, pack_rate: 9},
        {sku: "004711", factory: F, pack_rate: 9}]
recipes: [{sku: A, ingredient: milk, amount: 1}, {sku: A, ingredient: "0050", amount: 1}]
supply: [{ingredient: milk, supplier: V}, {ingredient: "0050", supplier: V}]
demand: [{sku: A, retailer: S, week: 1, quantity: 1}]
""")
PLANT = yaml.safe_load("""
horizon_hours: 168
start: "2026-10-12 06:00"
full_tanks: false
min_fill: 0
products: [{product: A, demand: 1000}, {product: B, demand: 1000}]
lines: [{line: M, stage: mix}, {line: P, stage: pack}]
rates: [{line: M, product: A, rate: 9}, {line: P, product: A, rate: 9},
        {line: M, product: B, rate: 9}, {line: P, product: B, rate: 9}]
tanks: [{tank: T, capacity: 1000}]
""")


def export(folder, base, table, content, settings=None, **keys):
    """`content` is a text file's, with ¶ for a new line, or a sheet's rows, or a function that fills a sheet."""
    if isinstance(content, str):
        (path := folder / "export.csv").write_text(content.replace("¶", "\n"), encoding="utf-8")
    else:
        path = workbook(folder / "export.xlsx", Export=content)
    return ewo_cli.load(base | (settings or {}) | {table: {"file": str(path), **keys}})


def of_reading(instance):
    """Its warnings, but for those on tables that end before the horizon, as most small samples do."""
    return [warning for warning in instance.warnings if "with 0 if that is meant" not in warning]


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        export(*arguments, **keys)
    return str(caught.value)


def values(instance, table, fields):
    rows = zip(*map(getattr(instance, table).column, fields.split()), strict=True)
    return [tuple(round(value, 6) if isinstance(value, float) else value for value in row) for row in rows]
