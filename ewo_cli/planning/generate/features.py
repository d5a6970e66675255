"""The switches of `ewo generate chain` for the network, lots, demand and stock."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from numpy.random import Generator

from ewo_cli.planning.generate.draft import Draft


def transfers(draft: Draft, rng: Generator) -> None:
    def nearest(site: str, *kinds: str) -> list[tuple[str, str]]:
        return sorted(
            ((site, other) for other in draft.of_kind(*kinds) if other != site), key=lambda ends: draft.km(*ends)
        )[:1]

    pairs = [pair for kind in ("warehouse", "dc") for site in draft.of_kind(kind) for pair in nearest(site, kind)]
    pairs += [pair[::-1] for pair in pairs]
    pairs += [pair for dc in draft.of_kind("dc") for pair in nearest(dc, "warehouse")]
    pairs += [pair for factory in draft.of_kind("factory") for pair in nearest(factory, "retailer")]
    lanes = [
        {
            "origin": a,
            "destination": b,
            "km": draft.km(a, b),
            "cost": round(4 + 0.05 * draft.km(a, b) * rng.uniform(0.9, 1.1), 2),
        }
        for a, b in dict.fromkeys(pairs)
    ]
    draft.add("lanes", lanes)


def overflow(draft: Draft, rng: Generator) -> None:
    stores = set(draft.of_kind("warehouse", "dc"))
    costs = [round(rng.uniform(8, 20), 2) if site in stores else None for site in draft.tables["sites"]["site"]]
    draft.tables["sites"]["overflow_cost"] = costs


def lines(draft: Draft, rng: Generator) -> None:
    """Each packing family's hours are split between a fast line and a slow one that is quick to set up."""
    shares, skus = {"fast": 0.6, "slow": 0.4}, {row["sku"]: row for row in draft.rows("skus")}
    hours = [row for row in draft.rows("hours") if row["stage"] == "mix"]
    for row in draft.rows("hours"):
        for line, share in shares.items() if row["stage"] == "pack" else ():
            parts = {name: round(row[name] * share, 2) for name in ("hours", "overtime_hours") if name in row}
            hours.append(row | parts | {"family": f"{row['family']} {line}"})
    rates = []
    for row in draft.rows("rates"):
        sku, speed = skus[row["sku"]], rng.uniform(1.1, 1.3)
        own = {name: round(sku[name] * rng.uniform(0.3, 0.7), 2) for name in ("setup_hours", "setup_cost")}
        rates.append(row | {"line": f"{sku['packing_family']} fast", "pack_rate": round(row["pack_rate"] * speed, 4)})
        rates.append(
            row | own | {"line": f"{sku['packing_family']} slow", "pack_rate": round(row["pack_rate"] / speed, 4)}
        )
    draft.put("hours", hours)
    draft.put("rates", rates)
    del draft.tables["skus"]["packing_family"]


def whole_lots(draft: Draft, rng: Generator) -> None:
    weekly, rates = draft.weekly_demand(), draft.tables["rates"]
    kettles = {sku: float(f"{weekly[sku] * rng.uniform(0.1, 0.5):.1g}") for sku in draft.tables["skus"]["sku"]}
    # No kettle takes more than a shift to pack.
    rates["lot_multiple"] = [
        min(kettles[sku], float(f"{8 * speed:.1g}"))
        for sku, speed in zip(rates["sku"], rates["pack_rate"], strict=True)
    ]


def backorders(draft: Draft, rng: Generator) -> None:
    skus = draft.tables["skus"]
    skus["max_late_weeks"] = rng.integers(1, 3, len(skus["sku"])).tolist()
    skus["backorder_cost"] = [round(cost * rng.uniform(0.02, 0.08), 2) for cost in skus["missed_sale_cost"]]


def closing_stock(draft: Draft, rng: Generator) -> None:
    weekly, skus = draft.weekly_demand(), draft.tables["skus"]["sku"]
    draft.tables["closing_stock"] = {
        "sku": skus,
        "quantity": [round(weekly[sku] * rng.uniform(0.5, 1.5), 2) for sku in skus],
    }


def cover(draft: Draft, rng: Generator) -> None:
    served = defaultdict(list)
    for retailer in draft.of_kind("retailer"):
        served[min(draft.of_kind("dc"), key=lambda dc: np.hypot(*(draft.places[dc] - draft.places[retailer])))].append(
            retailer
        )
    held = dict.fromkeys(zip(draft.tables["safety_stock"]["sku"], draft.tables["safety_stock"]["site"], strict=True))
    draft.put(
        "safety_stock",
        [
            {"sku": sku, "site": site, "cover_weeks": round(rng.uniform(0.3, 1.2), 1), "retailers": tuple(served[site])}
            for sku, site in held
            if site in served
        ],
    )
    draft.tables["skus"]["min_remaining_weeks"] = [
        "25%" if (life or 0) > 1 else 0 for life in draft.tables["skus"]["shelf_life_weeks"]
    ]


def retailer_receipts(draft: Draft, rng: Generator) -> None:
    demand = draft.tables["demand"]
    receipts = [
        {"item": sku, "site": retailer, "week": 1, "quantity": round(quantity * rng.uniform(0.3, 0.9), 4), "made": 1}
        for sku, retailer, week, quantity in zip(
            *(demand[name] for name in ("sku", "retailer", "week", "quantity")), strict=True
        )
        if week == 1
    ]
    draft.add("receipts", receipts)


def write_offs(draft: Draft, rng: Generator) -> None:
    skus = draft.tables["skus"]
    skus["write_off_cost"] = [round(cost * rng.uniform(0.2, 0.4), 2) for cost in skus["missed_sale_cost"]]


def perishables(draft: Draft, rng: Generator) -> None:
    draft.tables["ingredients"] = {
        "ingredient": ["milk", "cream"],
        "shelf_life_weeks": [2, 3],
        "disposal_cost": [-round(rng.uniform(200, 300)), round(rng.uniform(20, 60))],
    }


def closing_cover(draft: Draft, rng: Generator) -> None:
    rows = draft.rows("closing_stock") or [{"sku": sku} for sku in draft.weekly_demand()]
    draft.put("closing_stock", [row | {"cover_weeks": round(rng.uniform(0.5, 1.5), 1)} for row in rows])


def firm_orders(draft: Draft, rng: Generator) -> None:
    """Each factory has one in week 1, and the ingredients for it."""
    weekly, recipes, factories = draft.weekly_demand(), draft.recipes(), draft.of_kind("factory")
    fixed = {(row["sku"], row["factory"]): row for row in draft.rows("fixed_production")}
    stock: dict[tuple[str, str], float] = {}
    for sku, factory in zip(weekly, reversed(factories), strict=False):
        quantity = round(min(weekly[sku], 10.0) * rng.uniform(0.5, 1), 4)
        fixed[sku, factory] = {"sku": sku, "factory": factory, "week": 1, "quantity": quantity, "at_least": True}
        stock |= {(item, factory): 1.1 * amount * quantity for item, amount in recipes[sku].items()}
    draft.put("fixed_production", list(fixed.values()))
    draft.add_stock(stock)
