"""What each switch of `ewo generate chain` adds to the tables. Each has random numbers of its own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from ewo_cli.planning.columns import Floats

Tables = dict[str, dict[str, list[Any]]]
Places = dict[str, Floats]


def _rows(table: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def _columns(rows: list[dict[str, Any]], *zero: str) -> dict[str, list[Any]]:
    """A cell that a row lacks is empty, or 0 in the columns named."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, 0 if name in zero else None) for row in rows] for name in names}


def _of_kind(tables: Tables, *kinds: str) -> list[str]:
    return [row["site"] for row in _rows(tables["sites"]) if row["kind"] in kinds]


def _weekly_demand(tables: Tables) -> dict[str, float]:
    demand, weeks = tables["demand"], max(tables["demand"]["week"])
    weekly: dict[str, float] = defaultdict(float)
    for sku, quantity in zip(demand["sku"], demand["quantity"], strict=True):
        weekly[sku] += quantity / weeks
    return weekly


def _transfers(tables: Tables, places: Places, rng: Generator) -> None:
    def km(ends: tuple[str, str]) -> float:
        return round(float(np.hypot(*(places[ends[0]] - places[ends[1]]))), 1)

    def nearest(site: str, *kinds: str) -> list[tuple[str, str]]:
        return sorted(((site, other) for other in _of_kind(tables, *kinds) if other != site), key=km)[:1]

    pairs = [pair for kind in ("warehouse", "dc") for site in _of_kind(tables, kind) for pair in nearest(site, kind)]
    pairs += [pair[::-1] for pair in pairs]
    pairs += [pair for dc in _of_kind(tables, "dc") for pair in nearest(dc, "warehouse")]
    pairs += [pair for factory in _of_kind(tables, "factory") for pair in nearest(factory, "retailer")]
    lanes = [
        {
            "origin": a,
            "destination": b,
            "km": km((a, b)),
            "cost": round(4 + 0.05 * km((a, b)) * rng.uniform(0.9, 1.1), 2),
        }
        for a, b in dict.fromkeys(pairs)
    ]
    tables["lanes"] = _columns(_rows(tables["lanes"]) + lanes, "lead_weeks")


def _overflow(tables: Tables, places: Places, rng: Generator) -> None:
    stores = set(_of_kind(tables, "warehouse", "dc"))
    costs = [round(rng.uniform(8, 20), 2) if site in stores else None for site in tables["sites"]["site"]]
    tables["sites"]["overflow_cost"] = costs


def _lines(tables: Tables, places: Places, rng: Generator) -> None:
    """Each packing family's hours are split between a fast line and a slow one that is quick to set up."""
    shares, skus = {"fast": 0.6, "slow": 0.4}, {row["sku"]: row for row in _rows(tables["skus"])}
    hours = [row for row in _rows(tables["hours"]) if row["stage"] == "mix"]
    for row in _rows(tables["hours"]):
        for line, share in shares.items() if row["stage"] == "pack" else ():
            parts = {name: round(row[name] * share, 2) for name in ("hours", "overtime_hours") if name in row}
            hours.append(row | parts | {"family": f"{row['family']} {line}"})
    rates = []
    for row in _rows(tables["rates"]):
        sku, speed = skus[row["sku"]], rng.uniform(1.1, 1.3)
        own = {name: round(sku[name] * rng.uniform(0.3, 0.7), 2) for name in ("setup_hours", "setup_cost")}
        rates.append(row | {"line": f"{sku['packing_family']} fast", "pack_rate": round(row["pack_rate"] * speed, 4)})
        rates.append(
            row | own | {"line": f"{sku['packing_family']} slow", "pack_rate": round(row["pack_rate"] / speed, 4)}
        )
    tables["hours"], tables["rates"] = _columns(hours), _columns(rates)
    del tables["skus"]["packing_family"]


def _whole_lots(tables: Tables, places: Places, rng: Generator) -> None:
    weekly, rates = _weekly_demand(tables), tables["rates"]
    kettles = {sku: float(f"{weekly[sku] * rng.uniform(0.1, 0.5):.1g}") for sku in tables["skus"]["sku"]}
    # No kettle takes more than a shift to pack.
    rates["lot_multiple"] = [
        min(kettles[sku], float(f"{8 * speed:.1g}"))
        for sku, speed in zip(rates["sku"], rates["pack_rate"], strict=True)
    ]


def _backorders(tables: Tables, places: Places, rng: Generator) -> None:
    skus = tables["skus"]
    skus["max_late_weeks"] = rng.integers(1, 3, len(skus["sku"])).tolist()
    skus["backorder_cost"] = [round(cost * rng.uniform(0.02, 0.08), 2) for cost in skus["missed_sale_cost"]]


def _closing_stock(tables: Tables, places: Places, rng: Generator) -> None:
    weekly, skus = _weekly_demand(tables), tables["skus"]["sku"]
    tables["closing_stock"] = {"sku": skus, "quantity": [round(weekly[sku] * rng.uniform(0.5, 1.5), 2) for sku in skus]}


def _cover(tables: Tables, places: Places, rng: Generator) -> None:
    served = defaultdict(list)
    for retailer in _of_kind(tables, "retailer"):
        served[min(_of_kind(tables, "dc"), key=lambda dc: np.hypot(*(places[dc] - places[retailer])))].append(retailer)
    held = dict.fromkeys(zip(tables["safety_stock"]["sku"], tables["safety_stock"]["site"], strict=True))
    tables["safety_stock"] = _columns(
        [
            {"sku": sku, "site": site, "cover_weeks": round(rng.uniform(0.3, 1.2), 1), "retailers": tuple(served[site])}
            for sku, site in held
            if site in served
        ]
    )
    tables["skus"]["min_remaining_weeks"] = [
        "25%" if (life or 0) > 1 else 0 for life in tables["skus"]["shelf_life_weeks"]
    ]


def _retailer_receipts(tables: Tables, places: Places, rng: Generator) -> None:
    demand = tables["demand"]
    receipts = [
        {"item": sku, "site": retailer, "week": 1, "quantity": round(quantity * rng.uniform(0.3, 0.9), 4), "made": 1}
        for sku, retailer, week, quantity in zip(
            *(demand[name] for name in ("sku", "retailer", "week", "quantity")), strict=True
        )
        if week == 1
    ]
    tables["receipts"] = _columns(_rows(tables.get("receipts", {})) + receipts)


def _write_offs(tables: Tables, places: Places, rng: Generator) -> None:
    skus = tables["skus"]
    skus["write_off_cost"] = [round(cost * rng.uniform(0.2, 0.4), 2) for cost in skus["missed_sale_cost"]]


def _perishables(tables: Tables, places: Places, rng: Generator) -> None:
    tables["ingredients"] = {
        "ingredient": ["milk", "cream"],
        "shelf_life_weeks": [2, 3],
        "disposal_cost": [-round(rng.uniform(200, 300)), round(rng.uniform(20, 60))],
    }


FEATURES: dict[str, Callable[[Tables, Places, Generator], None]] = {
    "transfers": _transfers,
    "overflow": _overflow,
    "lines": _lines,
    "whole_lots": _whole_lots,
    "backorders": _backorders,
    "closing_stock": _closing_stock,
    "cover": _cover,
    "retailer_receipts": _retailer_receipts,
    "write_offs": _write_offs,
    "perishables": _perishables,
}
