"""The switches of `ewo generate chain` for what is bought and sold."""

from __future__ import annotations

from collections import defaultdict

from numpy.random import Generator

from ewo_cli.planning.generate.draft import Cells, Draft

_TANKER, _PALLET = 25.0, 1.0
_IN_TANKERS = ("milk", "cream", "sugar")
_SKUS_PER_FILM = 4
_FILM_PRICE, _FILM_LEAD_WEEKS = 4000, 2
_QUARTER = 13


def _round(quantity: float) -> float:
    return float(f"{quantity:.1g}")


def _offers(draft: Draft) -> dict[tuple[str, str], list[Cells]]:
    """The rows of each ingredient and supplier."""
    offers = defaultdict(list)
    for row in draft.rows("supply"):
        offers[row["ingredient"], row["supplier"]].append(row)
    return offers


def orders(draft: Draft, rng: Generator) -> None:
    rows = []
    for (ingredient, _), weeks in _offers(draft).items():
        in_tankers = ingredient in _IN_TANKERS
        load = min(_TANKER if in_tankers else _PALLET, _round(min(row["available"] for row in weeks) / 20))
        terms = {"order_multiple": load, "min_order": None if in_tankers else 5 * load}
        terms["order_cost"] = round(rng.uniform(50, 150))
        rows += [row | terms for row in weeks]
    draft.put("supply", rows)
    _add_films(draft, rng)


def _add_films(draft: Draft, rng: Generator) -> None:
    """A few SKUs share each design. The printer's shortest run is some weeks of what one factory would use."""
    sold, factories = list(draft.weekly_demand()), draft.of_kind("factory")
    films = {sku: f"film {number // _SKUS_PER_FILM + 1}" for number, sku in enumerate(sold)}
    draft.add(
        "recipes",
        [{"sku": sku, "ingredient": film, "amount": round(rng.uniform(0.01, 0.03), 4)} for sku, film in films.items()],
    )
    lead, need, offers = min(_FILM_LEAD_WEEKS, draft.weeks - 1), draft.weekly_need(), []
    draft.add("sites", [{"site": "Printer", "kind": "supplier"}])
    draft.add(
        "lanes", [{"origin": "Printer", "destination": each, "cost": 40, "lead_weeks": lead} for each in factories]
    )
    for film in dict.fromkeys(films.values()):
        reel, price = _round(need[film] / len(factories) / 2), round(_FILM_PRICE * rng.uniform(0.8, 1.2))
        least = round(reel * int(rng.integers(4, 13)), 8)
        terms = {"min_order": least, "order_multiple": reel, "order_cost": round(0.04 * least * price, 2)}
        offers.append({"ingredient": film, "supplier": "Printer", "price": price} | terms)
    draft.add("supply", offers)
    draft.stock_up(films.values(), weeks=lead + 1)


def contracts(draft: Draft, rng: Generator) -> None:
    """Milk has a hard minimum, sugar is taken or paid for by the quarter, and cream has a quota."""
    need, rows, firsts = draft.weekly_need(), [], {}
    for (ingredient, supplier), weeks in _offers(draft).items():
        if ingredient in _IN_TANKERS and ingredient not in firsts:
            weekly = min(need[ingredient], *(row["available"] for row in weeks))
            firsts[ingredient] = {"ingredient": ingredient, "supplier": supplier}, weekly
    offer, weekly = firsts["milk"]
    rows.append(offer | {"minimum": round(0.3 * weekly * draft.weeks, 2)})
    offer, weekly = firsts["cream"]
    rows.append(offer | {"maximum": round(rng.uniform(0.6, 0.8) * weekly * draft.weeks, 2)})
    offer, weekly = firsts["sugar"]
    for first in range(1, draft.weeks + 1, _QUARTER):
        last = min(first + _QUARTER - 1, draft.weeks)
        least = round(rng.uniform(0.3, 0.5) * weekly * (last - first + 1), 2)
        terms = {"minimum": least, "maximum": 4 * least, "shortfall_cost": 60}
        rows.append(offer | {"first": first, "last": last} | terms)
    draft.add("contracts", rows)


def outlets(draft: Draft, rng: Generator) -> None:
    """A trader pays about what a pack costs to make, and more in the last week. Factories sell cream and whey."""
    need, warehouses, factories, rows = draft.weekly_need(), draft.of_kind("warehouse"), draft.of_kind("factory"), []
    for number, sku in enumerate(list(draft.weekly_demand())[::3]):
        outlet, price = {"item": sku, "site": warehouses[number % len(warehouses)]}, round(rng.uniform(450, 800))
        rows.append(outlet | {"price": price, "most": _round(need[sku] / 10)})
        rows.append(outlet | {"week": draft.weeks, "price": price + 50})
    prices = {"cream": 600} | ({"whey": 25} if "co_products" in draft.tables else {})
    for item, price in prices.items():
        most = _round(need["milk"] / len(factories) / 10)
        rows += [{"item": item, "site": factory, "price": price, "most": most} for factory in factories]
    draft.add("outlets", rows)


def reserves(draft: Draft, rng: Generator) -> None:
    """Of sugar and bulk. Safety stock that is given as cover gets a floor too."""
    need, recipes = draft.weekly_need(), draft.recipes()
    users = defaultdict[str, dict[str, None]](dict)
    for rate in draft.rows("rates"):
        for item in recipes[rate["sku"]]:
            if item == "sugar" or item.startswith("BULK"):
                users[item][rate["factory"]] = None
    if "cover_weeks" in (wanted := draft.tables["safety_stock"]):
        wanted["quantity"] = [_round(need[sku] / 50) for sku in wanted["sku"]]
    draft.add(
        "safety_stock",
        [
            {"sku": item, "site": site, "quantity": _round(need[item] / len(sites) * rng.uniform(0.1, 0.3))}
            for item, sites in users.items()
            for site in sites
        ],
    )
