"""Tiny chains: one to change by hand, and seeded random ones."""

import random

from ewo_cli.files.reader import instance_from
from ewo_cli.planning.instance import Chain


def tiny_data(**changes):
    """F makes 10 of A an hour for 10 hours a week, at a set-up cost of 100. W stores at 1. A missed sale costs 50."""
    return {
        "weeks": 3,
        "sites": [site("F", "factory"), site("W", "warehouse", storage_cost=1), site("R", "retailer")],
        "lanes": [lane("F", "W"), lane("W", "R")],
        "skus": [sku()],
        "hours": [hours()],
        "rates": [rate()],
        "demand": demand(10, 10, 10),
    } | changes


def tiny(**changes):
    return instance_from(tiny_data(**changes), Chain)


def site(name, kind, **cells):
    return {"site": name, "kind": kind} | cells


def lane(origin, destination, **cells):
    return {"from": origin, "to": destination} | cells


def sku(name="A", **cells):
    return {"sku": name, "packing_family": "cups", "missed_sale_cost": 50, "setup_cost": 100} | cells


def hours(amount=10, **cells):
    return {"factory": "F", "stage": "pack", "family": "cups", "hours": amount} | cells


def rate(name="A", **cells):
    return {"sku": name, "factory": "F", "pack_rate": 10} | cells


def demand(*quantities, sku="A", **cells):
    return [
        {"sku": sku, "retailer": "R", "week": week, "quantity": quantity} | cells
        for week, quantity in enumerate(quantities, 1)
    ]


def random_data(seed, operations=True, forced=True, without=(), longest=6, real=False, levels=False):
    """Up to 3 SKUs and `longest` weeks. With `forced` (contracts and fixed production) a few are infeasible.

    Initial stock that does not fit can also make one infeasible when shelf life is ignored. With `real`, each rule
    that the published methods lack is on in about half of the chains. With `levels`, so is each rule of
    components, orders, outlets and shifts.
    """
    maker = _RandomChain(seed, operations, forced, without, longest, fewest_skus=1 + levels)
    data = maker.data()
    for name, add in _REAL_RULES.items():
        if real and maker.rng.random() < 0.5 and name not in without:
            add(maker, data)
    for name, add in _LEVEL_RULES.items():
        if levels and maker.rng.random() < (0.8 if name == "components" else 0.4) and name not in without:
            add(maker, data)
    return data


def random_chain(seed, **choices):
    return instance_from(random_data(seed, **choices), Chain)


class _RandomChain:
    def __init__(self, seed, operations, forced, without, longest, fewest_skus):
        self.rng = rng = random.Random(seed)
        self.weeks = range(1, rng.randint(1 if rng.random() < 0.2 else max(3, longest - 2), longest) + 1)
        features = "lead receipts freshness best_before min_lot size overtime" + " minimum fixed" * forced
        self.allowed = set(features.split()) - set(without)
        self.on = {name for name in features.split() if operations and rng.random() < 0.4} - set(without)
        self.skus = self.names("P", fewest_skus, 3)
        self.factories, self.retailers = self.names("F", 1, 2), self.names("R", 1, 2)
        self.warehouses = self.names("W", 0, 2)
        self.dcs = self.names("D", 0 if self.warehouses else 1, 2)
        self.ingredients = self.names("I", 0, 2)
        self.suppliers = self.names("S", 1, 2) if self.ingredients else []
        self.stores = self.warehouses + self.dcs
        self.life = {name: self.maybe(0.7, rng.randint(1, 4)) for name in self.skus}

    def names(self, letter, least, most):
        return [f"{letter}{number + 1}" for number in range(self.rng.randint(least, most))]

    def number(self, low, high):
        return round(self.rng.uniform(low, high), 2)

    def maybe(self, chance, value, feature=None):
        return value if self.rng.random() < chance and (feature is None or feature in self.on) else None

    def some(self, chance, values):
        return [value for value in values if self.rng.random() < chance]

    def limit(self, low, high):
        return self.rng.choices([None, 0, self.number(low, high)], [4, 1, 6])[0]

    def data(self):
        tables = self.network() | self.products() | self.buying() | self.selling() | self.opening()
        settings = {"weeks": len(self.weeks), "safety_stock_penalty": self.number(0, 12), "transport_impact": 0.02}
        rows = {
            name: [{k: v for k, v in row.items() if v is not None} for row in rows] for name, rows in tables.items()
        }
        return settings | {name: table for name, table in rows.items() if table or name in ("lanes", "rates", "demand")}

    def network(self):
        sites = [site(name, "supplier") for name in self.suppliers] + [site(r, "retailer") for r in self.retailers]
        for kind, names in (("factory", self.factories), ("warehouse", self.warehouses), ("dc", self.dcs)):
            for name in names:
                cells = {"capacity": self.limit(10, 80), "storage_cost": self.maybe(0.9, self.number(0, 2))}
                sites.append(site(name, kind, impact=self.number(1, 5) if kind == "factory" else None, **cells))
        self.rng.shuffle(sites)
        tiers = [
            (self.suppliers, self.factories),
            (self.factories, self.stores),
            (self.warehouses, self.dcs + self.retailers),
            (self.dcs, self.retailers),
        ]
        pairs = self.some(0.85, [(a, b) for starts, ends in tiers for a in starts for b in ends])
        lanes = [
            lane(
                *pair,
                cost=self.number(0, 3),
                km=self.number(0, 200),
                lead_weeks=self.maybe(0.3, self.rng.randint(1, 2), "lead"),
            )
            for pair in pairs
        ]
        return {"sites": sites, "lanes": lanes}

    def products(self):
        maybe, number, skus = self.maybe, self.number, []
        for name in self.skus:
            line = self.rng.choice(["cups", "cups", "tubs"])
            skus.append(
                sku(
                    name,
                    packing_family=line,
                    family=maybe(0.5, f"all {line}"),
                    mixing_family=maybe(0.5, "mix"),
                    missed_sale_cost=number(15, 60),
                    setup_hours=maybe(0.7, number(0, 2)),
                    setup_cost=maybe(0.9, number(10, 150)),
                    setup_impact=maybe(0.5, number(0, 20)),
                    shelf_life_weeks=self.life[name],
                    disposal_cost=maybe(0.7, number(0, 4)),
                    min_remaining_weeks=maybe(0.5 * ((self.life[name] or 0) > 1), 1, "freshness"),
                    space=maybe(0.8, number(0, 2), "size"),
                    weight=maybe(0.8, number(0, 2), "size"),
                )
            )
        lines = sorted(
            {("pack", row["packing_family"]) for row in skus} | {("mix", "mix") for row in skus if row["mixing_family"]}
        )
        table = [
            hours(
                number(3, 12) * (self.rng.random() < (0.6 if week else 0.97)),
                factory=factory,
                stage=stage,
                family=family,
                week=week,
                overtime_hours=maybe(0.7, number(0, 4), "overtime"),
                overtime_cost=maybe(0.8, number(0, 40), "overtime") or (None if week else 0),
            )
            for factory in self.factories
            for stage, family in lines
            for week in [None, *self.some(0.15, self.weeks)]
        ]
        rates = [
            rate(
                name,
                factory=factory,
                pack_rate=number(3, 10),
                mix_rate=number(4, 12),
                cost=number(0, 4),
                min_lot=maybe(0.7, number(5, 40), "min_lot"),
            )
            for name, factory in self.some(0.9, [(name, factory) for name in self.skus for factory in self.factories])
        ]
        fixed = [
            {
                "sku": row["sku"],
                "factory": row["factory"],
                "week": week,
                "quantity": number(1, 10) * self.rng.randint(0, 1),
            }
            for row in rates
            for week in self.some(0.2 * ("fixed" in self.on), self.weeks[:3])
        ]
        families = [
            {"family": name, "setup_hours": number(0, 2), "setup_cost": number(0, 80)}
            for name in sorted({row["family"] for row in skus} - {None})
        ]
        return {"skus": skus, "families": families, "hours": table, "rates": rates, "fixed_production": fixed}

    def buying(self):
        maybe, number = self.maybe, self.number
        recipes = [
            {"sku": name, "ingredient": ingredient, "amount": number(0.1, 1.5)}
            for name in self.skus
            for ingredient in self.some(0.7, self.ingredients)
        ]
        supply = [
            {
                "ingredient": ingredient,
                "supplier": supplier,
                "week": week,
                "available": self.limit(15, 80),
                "price": maybe(0.8, number(0, 4)),
                "impact": maybe(0.7, number(0, 6)),
                "minimum": maybe(0.5 if week else 0.2, number(0, 10), "minimum"),
            }
            for ingredient in self.ingredients
            for supplier in self.suppliers
            for week in self.some(0.9, [None]) + self.some(0.2, self.weeks)
        ]
        general = {(row["ingredient"], row["supplier"]) for row in supply if row["week"] is None}
        for row in supply:  # a price that no general row gives must be stated
            if row["week"] is None or (row["ingredient"], row["supplier"]) not in general:
                row["price"] = row["price"] or 0
        self.ingredients = sorted({row["ingredient"] for row in recipes + supply})
        return {"recipes": recipes, "supply": supply}

    def selling(self):
        maybe, number = self.maybe, self.number
        orders = [
            {
                "sku": name,
                "retailer": retailer,
                "week": week,
                "quantity": number(1, 25) * (self.rng.random() < 0.95),
                "missed_sale_cost": maybe(0.1, number(0, 90)),
                "min_remaining_weeks": maybe(0.2 * bool(self.life[name]), self.rng.randint(0, 2), "freshness"),
            }
            for name in self.skus
            for retailer in self.retailers
            for week in self.some(0.75, self.weeks)
        ]
        orders += [
            {key: row[key] for key in ("sku", "retailer", "week", "quantity")} for row in self.some(0.05, orders)
        ]
        safety = [
            {"sku": name, "site": store, "week": week, "quantity": number(0, 12)}
            for name in self.skus
            for store in self.some(0.3, self.stores)
            for week in self.some(0.7, [None]) + self.some(0.3, self.weeks)
        ]
        return {"demand": orders, "safety_stock": safety}

    def opening(self):
        homes = [(name, store) for name in self.skus for store in self.stores]
        homes += [(name, factory) for name in self.ingredients for factory in self.factories]
        stock, receipts = [], []
        for item, home in self.some(0.25, homes + homes):
            life = self.life.get(item)
            best_before = self.maybe(0.6 * bool(life), self.rng.randint(0, life or 0), "best_before")
            age = self.maybe(0.7 * (best_before is None), self.rng.randint(0, 3))
            stock.append(
                {
                    "item": item,
                    "site": home,
                    "quantity": self.number(0, 8),
                    "age_weeks": age,
                    "best_before": best_before,
                }
            )
        for item, home in self.some(0.4 * ("receipts" in self.on), homes):
            week = self.rng.choice(self.weeks)
            made = self.maybe(0.7, week - self.rng.randint(0, 3))
            receipts.append({"item": item, "site": home, "week": week, "quantity": self.number(1, 12), "made": made})
        costs = [{"item": item, "site": home, "cost": self.number(0, 3)} for item, home in self.some(0.2, homes)]
        return {"initial_stock": stock, "receipts": receipts, "storage_costs": costs}


def _transfers(maker, data):
    known = {(row["from"], row["to"]) for row in data["lanes"]}
    pairs = [(a, b) for a in maker.stores for b in maker.stores if a != b]
    pairs += [(factory, retailer) for factory in maker.factories for retailer in maker.retailers]
    for pair in maker.some(0.5, [pair for pair in pairs if pair not in known]):
        lead = maker.maybe(0.3, 1, "lead") or 0
        data["lanes"].append(lane(*pair, cost=maker.maybe(0.8, maker.number(0, 2)) or 0, km=50, lead_weeks=lead))


def _overflow(maker, data):
    for row in maker.some(0.6, [row for row in data["sites"] if "capacity" in row]):
        row["overflow_cost"] = maker.number(0, 4)


def _lines(maker, data):
    data["hours"] += [hours(maker.number(2, 8), factory=factory, family="spare") for factory in maker.factories]
    for row in maker.some(0.6, list(data["rates"])):
        own = {"setup_hours": maker.maybe(0.5, maker.number(0, 1)), "setup_cost": maker.maybe(0.5, maker.number(0, 90))}
        data["rates"].append(row | own | {"line": "spare", "pack_rate": maker.number(3, 10)})
        for fixed in maker.some(0.3, data.get("fixed_production", [])):
            if (fixed["sku"], fixed["factory"]) == (row["sku"], row["factory"]):
                fixed["line"] = "spare"


def _whole_lots(maker, data):
    for row in maker.some(0.7, data["rates"]):
        row["lot_multiple"] = maker.rng.choice([1, 2.5, 7, 15])


def _backorders(maker, data):
    for row in maker.some(0.7, data["skus"]):
        row |= {"max_late_weeks": maker.rng.randint(1, 2), "backorder_cost": maker.number(0, 9)}
    for row in maker.some(0.2, [row for row in data["demand"] if len(row) > 4]):
        row |= {"max_late_weeks": maker.rng.randint(0, 3), "backorder_cost": maker.number(0, 9)}


def _closing_stock(maker, data):
    data["closing_stock"] = [
        {"sku": name, "quantity": maker.number(0, 20), "shortfall_cost": maker.maybe(0.5, maker.number(0, 30))}
        for name in maker.some(0.7, maker.skus)
    ]


def _cover(maker, data):
    for row in maker.some(0.6, data.get("safety_stock", [])):
        row |= {"quantity": None, "cover_weeks": maker.number(0, 1.5), "retailers": maker.some(0.4, maker.retailers)}


def _retailer_receipts(maker, data):
    data["receipts"] = data.get("receipts", []) + [
        {"item": name, "site": retailer, "week": maker.rng.choice(maker.weeks), "quantity": maker.number(1, 30)}
        for name in maker.skus
        for retailer in maker.some(0.4, maker.retailers)
    ]


def _write_offs(maker, data):
    for row in maker.some(0.7, data["skus"]):
        row["write_off_cost"] = maker.rng.choice([0, maker.number(0, 3)])


def _perishable_ingredients(maker, data):
    data["ingredients"] = []
    for name in maker.ingredients:
        offers = [row for row in data.get("supply", []) if row["ingredient"] == name]
        general = {row["supplier"]: row for row in offers if "week" not in row}
        offers = [general.get(row["supplier"], {}) | row for row in offers]
        dearest_resale = min([row.get("price", 0) for row in offers if "available" not in row], default=4)
        cost = maker.rng.choice([None, maker.number(0, 3), -maker.rng.random() * dearest_resale])
        life = maker.maybe(0.8, maker.rng.randint(1, 3))
        data["ingredients"].append({"ingredient": name, "shelf_life_weeks": life, "disposal_cost": cost})


def _choosy_customers(maker, data):
    """Stock outlives its use to customers, at stores that must hold some."""
    known = {(row["sku"], row["site"]) for row in data.get("safety_stock", []) if "week" not in row}
    data.setdefault("safety_stock", [])
    for row in maker.some(0.8, [row for row in data["skus"] if "shelf_life_weeks" in row]):
        row |= {"shelf_life_weeks": row["shelf_life_weeks"] + 2, "min_remaining_weeks": maker.rng.randint(1, 2)}
        for store in maker.some(0.7, [store for store in maker.stores if (row["sku"], store) not in known]):
            data["safety_stock"].append({"sku": row["sku"], "site": store, "quantity": maker.number(2, 12)})
            lot = {"item": row["sku"], "site": store, "quantity": maker.number(2, 8)}
            data.setdefault("initial_stock", []).append(lot | {"best_before": maker.rng.randint(2, 3)})


def _distant_contracts(maker, data):
    for row in maker.some(0.7, [row for row in data["lanes"] if row["from"] in maker.suppliers]):
        row["lead_weeks"] = maker.rng.randint(1, 2)
    for row in maker.some(0.7 * ("minimum" in maker.allowed), data.get("supply", [])):
        row["minimum"] = maker.number(0, 4) * bool(row.get("available", 1))


def _later_forecast(maker, data):
    data["demand"] += [
        {"sku": name, "retailer": retailer, "week": len(maker.weeks) + 1, "quantity": maker.rng.choice([0, 9])}
        for name in maker.skus
        for retailer in maker.retailers
    ]


def _impacts_by_rate(maker, data):
    for row in maker.some(0.7, data["rates"]):
        row["impact"] = maker.number(0, 3)


_REAL_RULES = {
    rule.__name__[1:]: rule
    for rule in (
        _transfers,
        _overflow,
        _lines,
        _whole_lots,
        _backorders,
        _closing_stock,
        _cover,
        _retailer_receipts,
        _write_offs,
        _perishable_ingredients,
        _choosy_customers,
        _distant_contracts,
        _later_forecast,
        _impacts_by_rate,
    )
}


def _makers(data, name):
    return sorted({row["factory"] for row in data["rates"] if row["sku"] == name})


def _components(maker, data):
    """Each SKU may go into those before it. Factories hold components, and may get them from any site."""
    pairs = maker.some(0.8, [(a, b) for at, a in enumerate(maker.skus) for b in maker.skus[at + 1 :]])
    rows = [{"sku": parent, "ingredient": part, "amount": maker.number(0.2, 1.2)} for parent, part in pairs]
    for row in data["skus"]:  # a parent must be worth its components
        row["missed_sale_cost"] *= 1 + sum(parent == row["sku"] for parent, _ in pairs)
    data["recipes"] = data.get("recipes", []) + rows
    homes = sorted({(part, factory) for parent, part in pairs for factory in _makers(data, parent)})
    for end in sorted({factory for _, factory in homes}):
        for start in maker.some(0.5, [name for name in maker.stores + maker.factories if name != end]):
            data["lanes"].append(lane(start, end, cost=maker.number(0, 1), lead_weeks=maker.maybe(0.3, 1) or 0))
    for part, factory in maker.some(0.3, homes):
        lot = {"item": part, "site": factory, "quantity": maker.number(1, 15), "age_weeks": maker.rng.randint(0, 2)}
        data.setdefault("initial_stock", []).append(lot)
    for part, factory in maker.some(0.2, homes):
        data.setdefault("safety_stock", []).append({"sku": part, "site": factory, "quantity": maker.number(1, 8)})
    unsold = maker.some(0.4, sorted({part for _, part in pairs}))
    data["demand"] = [row for row in data["demand"] if row["sku"] not in unsold] or data["demand"]


def _ripening(maker, data):
    for row in maker.some(0.4, [row for row in data["skus"] if row.get("shelf_life_weeks", 9) > 2]):
        row["min_age_weeks"] = 1
    for row in maker.some(0.2, [row for row in data["demand"] if len(row) > 4 or maker.life[row["sku"]] is None]):
        for twin in data["demand"]:
            if all(twin[key] == row[key] for key in ("sku", "retailer", "week")):
                twin["min_age_weeks"] = row["week"] % 3 if maker.life[row["sku"]] is None else 0


def _ages_in_recipes(maker, data):
    ripe = {row["sku"]: row.get("min_age_weeks", 0) for row in data["skus"]}
    for row in maker.some(0.8, [row for row in data.get("recipes", []) if row["ingredient"] in maker.skus]):
        least = maker.rng.randint(0, min(2, (maker.life[row["ingredient"]] or 3) - 1))
        most = max(least, ripe[row["ingredient"]]) + maker.rng.randint(0, 1)
        row |= {"min_age_weeks": least, "max_age_weeks": maker.maybe(0.5, most)}


def _recipes_that_differ(maker, data):
    """By week, or else by factory, so that no two rows tie."""
    for row in maker.some(0.5, list(data.get("recipes", []))):
        key = maker.rng.choice(
            [{"week": maker.rng.choice(maker.weeks)}, *({"factory": name} for name in _makers(data, row["sku"]))]
        )
        is_removed = "week" in key and len(maker.weeks) > 1 and maker.rng.random() < 0.5
        data["recipes"].append(row | key | {"amount": 0 if is_removed else maker.number(0.2, 2)})


def _co_products(maker, data):
    data["co_products"] = [
        {"sku": name, "ingredient": maker.rng.choice([*maker.ingredients, "whey"]), "amount": maker.number(0.1, 1)}
        for name in maker.some(0.6, maker.skus)
    ]


def _shared_resources(maker, data):
    overtime = maker.maybe(0.5, {"overtime_hours": 2, "overtime_cost": maker.number(0, 20)}) or {}
    if users := maker.some(0.8, sorted({row["sku"] for row in data["rates"]})):
        data["hours"] += [
            hours(maker.number(2, 8), factory=factory, stage="shared", family="crew", **overtime)
            for factory in maker.factories
        ]
        data["uses"] = [{"sku": name, "resource": "crew", "hours": maker.number(0.05, 0.3)} for name in users]


def _orders(maker, data):
    for row in maker.some(0.7, data.get("supply", [])):
        row["min_order"] = maker.maybe(0.5, maker.number(3, 25))
        row["order_multiple"] = maker.maybe(0.4, maker.rng.choice([2.5, 6, 10]))
        row["order_cost"] = maker.maybe(0.5, maker.number(0, 40))


def _contracts(maker, data):
    data["contracts"] = []
    for name, supplier in maker.some(
        0.6, sorted({(row["ingredient"], row["supplier"]) for row in data.get("supply", [])})
    ):
        first, least = maker.rng.choice(maker.weeks), maker.number(1, 30)
        is_soft = "minimum" not in maker.allowed or maker.rng.random() < 0.6
        weeks = maker.maybe(0.6, {"from": first, "to": first + maker.rng.randint(0, 2)}) or {}
        limits = {"minimum": least, "maximum": maker.maybe(0.5, least + maker.number(0, 20))}
        cost = {"shortfall_cost": maker.number(0, 6)} if is_soft else {}
        data["contracts"].append({"ingredient": name, "supplier": supplier} | weeks | limits | cost)


def _outlets(maker, data):
    given = {row["ingredient"] for row in data.get("co_products", [])}
    places = [(name, at) for name in maker.skus for at in _makers(data, name) + maker.stores]
    places += [(name, factory) for name in sorted({*maker.ingredients, *given}) for factory in maker.factories]
    data["outlets"] = [
        {
            "item": name,
            "site": at,
            "week": maker.maybe(0.3, maker.rng.choice(maker.weeks)),
            "price": maker.number(0, 14 if name in maker.skus else 6),
            "most": maker.maybe(1 if name in maker.ingredients else 0.7, maker.number(1, 15)),
        }
        for name, at in maker.some(0.4, places)
    ]


def _reserves(maker, data):
    data["safety_stock"] = data.get("safety_stock", []) + [
        {
            "sku": name,
            "site": factory,
            "week": maker.maybe(0.4, maker.rng.choice(maker.weeks)),
            "quantity": maker.number(1, 12),
        }
        for name in maker.ingredients
        for factory in maker.some(0.6, maker.factories)
    ]


def _firm_orders(maker, data):
    taken = {(row["sku"], row["factory"], row["week"]) for row in data.get("fixed_production", [])}
    free = sorted({(row["sku"], row["factory"], week) for row in data["rates"] for week in maker.weeks} - taken)
    data["fixed_production"] = data.get("fixed_production", []) + [
        {"sku": name, "factory": factory, "week": week, "quantity": maker.number(1, 8), "at_least": True}
        for name, factory, week in maker.some(0.12 * ("fixed" in maker.allowed), free)
    ]


def _shifts(maker, data):
    usual, data["shifts"] = {row["sku"]: row["packing_family"] for row in data["skus"]}, []
    for factory, line in maker.some(
        0.7, sorted({(row["factory"], row.get("line", usual[row["sku"]])) for row in data["rates"]})
    ):
        block, current = maker.rng.randint(1, 3), maker.rng.randint(0, 4)
        data["shifts"] += [
            {"factory": factory, "line": line, "pattern": f"{count} shifts", "block_weeks": block}
            | {
                "hours": count * maker.number(2, 4),
                "cost": count * maker.number(10, 40),
                "current_weeks": int(count == current),
            }
            for count in range(maker.rng.randint(0, 1), 4)
        ]


_LEVEL_RULES = {
    rule.__name__[1:]: rule
    for rule in (
        _components,
        _ripening,
        _ages_in_recipes,
        _recipes_that_differ,
        _co_products,
        _shared_resources,
        _orders,
        _contracts,
        _outlets,
        _reserves,
        _firm_orders,
        _shifts,
    )
}
