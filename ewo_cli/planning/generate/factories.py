"""The switches of `ewo generate chain` for how goods are made."""

from __future__ import annotations

from collections import defaultdict

from numpy.random import Generator

from ewo_cli.planning.generate.draft import Cells, Draft

# Each pattern's share of the line's hours, and what an hour of it costs on average. Nights are dearer.
_PATTERNS = {"one shift": (1 / 3, 60), "two shifts": (2 / 3, 64), "three shifts": (1.0, 74)}
_LEAST_LIFE_TO_RIPEN = 3


def ripening(draft: Draft, rng: Generator) -> None:
    """A third of the SKUs wait a week for their release, but not for the first retailer. Some recipes want that too."""
    skus, first = draft.rows("skus"), draft.of_kind("retailer")[0]
    may = [row["sku"] for row in skus if (row["shelf_life_weeks"] or _LEAST_LIFE_TO_RIPEN) >= _LEAST_LIFE_TO_RIPEN]
    waits, rested = set(may[::3]), set(may[1::3])
    draft.tables["skus"]["min_age_weeks"] = [int(row["sku"] in waits) for row in skus]
    demand, recipes = draft.tables["demand"], draft.tables["recipes"]
    demand["min_age_weeks"] = [
        0 if sku in waits and retailer == first else None
        for sku, retailer in zip(demand["sku"], demand["retailer"], strict=True)
    ]
    recipes["min_age_weeks"] = [1 if item in rested and rng.random() < 0.5 else None for item in recipes["ingredient"]]
    released = {"made": 0}
    draft.put("receipts", [row | released if row["item"] in waits else row for row in draft.rows("receipts")])


def yields(draft: Draft, rng: Generator) -> None:
    """Spring milk is thinner, the last factory loses some cream, and one line of each SKU some sugar."""
    packing = {row["sku"]: row.get("packing_family") for row in draft.rows("skus")}
    last = {rate["sku"]: rate for rate in draft.rows("rates")}
    spring, rows = range(draft.weeks // 4 + 1, draft.weeks // 2 + 1), []
    for sku, recipe in draft.recipes().items():
        keys: dict[str, list[Cells]] = {
            "milk": [{"week": week} for week in spring],
            "cream": [{"factory": last[sku]["factory"]}],
            "sugar": [{"line": last[sku].get("line") or packing[sku]}],
        }
        for item, amount in recipe.items():
            more = {"sku": sku, "ingredient": item, "amount": round(amount * rng.uniform(1.02, 1.08), 4)}
            rows += [more | key for key in keys.get(item, ())]
    draft.add("recipes", rows)


def co_products(draft: Draft, rng: Generator) -> None:
    """Whey costs money to remove, and cream goes back into the recipes."""
    draft.add(
        "co_products",
        [
            {"sku": sku, "ingredient": item, "amount": round(recipe["milk"] * share * rng.uniform(0.7, 1.3), 4)}
            for sku, recipe in draft.recipes().items()
            for item, share in (("whey", 0.2), ("cream", 0.03))
            if "milk" in recipe
        ],
    )
    draft.add("ingredients", [{"ingredient": "whey", "shelf_life_weeks": 1, "disposal_cost": 15}])


def resources(draft: Draft, rng: Generator) -> None:
    """Neither is enough for all the lines that need it to run at once."""
    weekly, speeds, hours = draft.weekly_demand(), {}, defaultdict[str, float](float)
    for rate in draft.rows("rates"):
        speeds[rate["sku"]] = rate["pack_rate"]
    for row in draft.rows("hours"):
        hours[row["factory"]] += row["hours"] * (row["stage"] == "pack" and row["family"].startswith("pack"))
    running = sum(weekly[sku] / speeds[sku] for sku in weekly)
    crews = {
        "packers": {sku: int(rng.integers(2, 6)) for sku in weekly},
        "enrober": dict.fromkeys(list(weekly)[::3], 1),
    }
    for resource, crew in crews.items():
        uses = {sku: round(size / speeds[sku], 4) for sku, size in crew.items()}
        draft.add("uses", [{"sku": sku, "resource": resource, "hours": each} for sku, each in uses.items()])
        per_line_hour = sum(weekly[sku] * each for sku, each in uses.items()) / running
        for factory, packing in hours.items():
            most = round(max(packing * per_line_hour * rng.uniform(0.85, 1), 25 * max(uses.values())))
            overtime = {"overtime_hours": most // 10, "overtime_cost": 45} if resource == "packers" else {}
            draft.add("hours", [{"factory": factory, "stage": "shared", "family": resource, "hours": most} | overtime])


def shifts(draft: Draft, rng: Generator) -> None:
    """A pattern holds for four weeks, and every line begins with two weeks on two shifts."""
    rows = []
    for row in draft.rows("hours"):
        wage = rng.uniform(0.8, 1.2)
        for pattern, (share, cost) in _PATTERNS.items() if row["stage"] == "pack" else ():
            hours = round(share * row["hours"], 2)
            line = {"factory": row["factory"], "line": row["family"], "pattern": pattern, "block_weeks": 4}
            current = min(2, draft.weeks - 1) * (pattern == "two shifts")
            rows.append(line | {"hours": hours, "cost": round(hours * cost * wage), "current_weeks": current})
    draft.add("shifts", rows)
