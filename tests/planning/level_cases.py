"""Hand-solved cases as in `cases.py`, for components, ages, orders, contracts, outlets and shifts.

Unchanged, the best plan makes all 30 of A in week 1: one set-up (100) and a stock of 20, then 10 (30).
"""

from tests.planning.cases import LANES, F, R, W, fixed, stock, with_milk
from tests.planning.chains import demand, hours, lane, rate, site, sku


def with_bulk(*recipes, bulk=None, factory=F, **changes):
    """Each A takes 2 of B. An oven makes 100 of B a week, at a set-up cost of 40, and F stores it for nothing."""
    return {
        "sites": [factory, W, R],
        "skus": [sku(), sku("B", packing_family="oven", setup_cost=40, **(bulk or {}))],
        "hours": [hours(), hours(family="oven")],
        "rates": [rate(), rate("B")],
        "recipes": [{"sku": "A", "ingredient": "B", "amount": 2} | row for row in recipes or [{}]],
    } | changes


def oven_in_week(week):
    return [hours(), hours(0, family="oven"), hours(family="oven", week=week)]


def contract(**cells):
    return [{"ingredient": "milk", "supplier": "S"} | cells]


def outlet(item, at, price, **cells):
    return {"item": item, "site": at, "price": price} | cells


def shifts(*patterns, **cells):
    return [
        {"factory": "F", "line": "cups", "pattern": f"{amount} hours", "hours": amount, "cost": cost} | cells
        for amount, cost in patterns
    ]


WHEY = [{"sku": "A", "ingredient": "whey", "amount": 1}]

COMPONENTS = {
    "a component is used in the week it is made": (with_bulk(), 170),
    # Week 1 is missed, and weeks 2 and 3 are made in week 2.
    "a parent waits for its component": (with_bulk(hours=oven_in_week(2)), 500 + 140 + 10),
    "a factory stores its component": (
        with_bulk(hours=oven_in_week(1), factory=F | {"storage_cost": 0.1}, demand=demand(0, 0, 10)),
        140 + 2 * 20 * 0.1,
    ),
    # F has no room, so B waits at W for two weeks, at 0.1, and comes back.
    "a component comes back from a warehouse": (
        with_bulk(
            hours=oven_in_week(1),
            factory=F | {"capacity": 0},
            lanes=[*LANES, lane("W", "F")],
            storage_costs=[{"item": "B", "site": "W", "cost": 0.1}],
            demand=demand(0, 0, 10),
        ),
        144,
    ),
    "a component comes from another factory": (
        with_bulk(
            sites=[F, site("G", "factory"), W, R],
            lanes=[*LANES, lane("G", "F", cost=1, lead_weeks=1)],
            hours=[hours(), hours(factory="G", family="oven")],
            rates=[rate(), rate("B", factory="G")],
        ),
        500 + 140 + 40 + 10,
    ),
    "a component is sold too": (with_bulk(demand=demand(10, 10, 10) + demand(0, 5, sku="B")), 170),
    "three levels": (
        with_bulk(
            {},
            {"sku": "B", "ingredient": "C", "amount": 0.5},
            skus=[sku(), sku("B", setup_cost=40), sku("C", setup_cost=7)],
            hours=[hours(20)],
            rates=[rate(), rate("B"), rate("C", cost=1)],
        ),
        170 + 7 + 30,
    ),
    "a component's initial stock": (with_bulk(initial_stock=[stock(60, "B", "F")]), 130),
    # Left over, 20 of B would cost 3 x 20 x 5. As 10 more of A they cost 3 x 10.
    "a component is used up to save its storage": (
        with_bulk(
            factory=F | {"storage_cost": 5},
            initial_stock=[stock(80, "B", "F")],
            storage_costs=[{"item": "B", "site": "W", "cost": 5}],
        ),
        160,
    ),
    "a component's safety stock": (
        with_bulk(
            factory=F | {"storage_cost": 1},
            safety_stock_penalty=9,
            safety_stock=[{"sku": "B", "site": "F", "quantity": 5}],
        ),
        170 + 15,
    ),
    # B lasts through week 2, so A is made then and held for a week.
    "a component is used within its life": (
        with_bulk(bulk={"shelf_life_weeks": 2}, hours=oven_in_week(1), demand=demand(0, 0, 10)),
        150,
    ),
    "a recipe's greatest age": (with_bulk({"max_age_weeks": 1}, hours=oven_in_week(1), demand=demand(0, 0, 10)), 150),
    "a recipe's least age": (with_bulk({"min_age_weeks": 1}), 500 + 140 + 10),
    "a component's quarantine": (with_bulk(bulk={"min_age_weeks": 2}), 1000 + 140),
    "a week's recipe does without the component": (with_bulk({}, {"week": 1, "amount": 0}), 130),
    "two lines have two recipes": (
        with_milk(
            {"price": 1},
            hours=[hours(), hours(family="new")],
            rates=[rate(), rate(line="new")],
            recipes=[
                {"sku": "A", "ingredient": "milk", "amount": 2},
                {"sku": "A", "ingredient": "milk", "line": "new", "amount": 1.5},
            ],
        ),
        130 + 45,
    ),
    # Week 1 is missed. What weeks 2 and 3 want is made in week 1: a stock of 20, then 10.
    "ripening": ({"skus": [sku(min_age_weeks=1)]}, 500 + 130),
    "goods ripen on the way": (
        {"skus": [sku(min_age_weeks=1)], "lanes": [lane("F", "W"), lane("W", "R", lead_weeks=1)]},
        500 + 110,
    ),
    "a demand's own least age": ({"demand": demand(0, 0, 10, min_age_weeks=2)}, 120),
    "unripe goods count as closing stock": (
        {"skus": [sku(min_age_weeks=2)], "demand": demand(0), "closing_stock": [{"sku": "A", "quantity": 10}]},
        110,
    ),
    "a shared resource": (
        {
            "hours": [hours(), hours(4, stage="shared", family="crew")],
            "uses": [{"sku": "A", "resource": "crew", "hours": 0.2}],
        },
        210,
    ),
    "a shared resource's overtime": (
        {
            "hours": [hours(), hours(4, stage="shared", family="crew", overtime_hours=2, overtime_cost=5)],
            "uses": [{"sku": "A", "resource": "crew", "hours": 0.2}],
        },
        140,
    ),
}

BUYING_AND_SELLING = {
    "a co-product is stored": ({"co_products": WHEY, "sites": [F | {"storage_cost": 0.1}, W, R]}, 130 + 9),
    "a co-product is sold": ({"co_products": WHEY, "outlets": [outlet("whey", "F", 1)]}, 130 - 30),
    # Only making A gives the whey that B needs, so 10 of A are made for nobody and stored for three weeks.
    "an SKU is made for its co-product": (
        {
            "skus": [sku(), sku("B")],
            "rates": [rate(), rate("B")],
            "co_products": WHEY,
            "recipes": [{"sku": "B", "ingredient": "whey", "amount": 1}],
            "demand": demand(10, sku="B"),
        },
        230,
    ),
    "a least order": (with_milk({"price": 1, "min_order": 100}), 230),
    "an order in multiples": (with_milk({"price": 1, "order_multiple": 25}), 205),
    # A lasts one week, so there are three lots. One order, and milk in stock at 0.1: 40, then 20.
    "an order's cost": (
        with_milk({"order_cost": 30}, factory=F | {"storage_cost": 0.1}, skus=[sku(shelf_life_weeks=1)]),
        300 + 30 + 6,
    ),
    # The 20 that are left would cost 3 x 20 x 2 to keep. As 10 more of A they cost 3 x 10.
    "what an order leaves is used up": (with_milk({"min_order": 80}, factory=F | {"storage_cost": 2}), 160),
    "a contract's maximum": (with_milk({"price": 1}, contracts=contract(maximum=40)), 110 + 40 + 500),
    "a contract's minimum": (with_milk({"price": 1}, contracts=contract(minimum=100)), 230),
    "a contract's shortfall": (with_milk({"price": 1}, contracts=contract(minimum=100, shortfall_cost=0.5)), 210),
    "a contract for some weeks": (with_milk({"price": 1}, contracts=contract(minimum=15, to=3, **{"from": 2})), 205),
    "a contract that outlasts the horizon": (with_milk({"price": 1}, contracts=contract(minimum=100, to=4)), 190),
    # Five more for each week earn 3 each, less 0, 1 and 2 of storage.
    "an outlet": ({"outlets": [outlet("A", "W", 3, most=5)]}, 130 - 30),
    "an outlet at the factory takes what is made that week": ({"outlets": [outlet("A", "F", 0.5)]}, 130 - 35),
    "an outlet takes only ripe goods": (
        {"skus": [sku(min_age_weeks=2)], "demand": demand(0), "outlets": [outlet("A", "W", 22, most=10)]},
        100 + 20 - 220,
    ),
    "an ingredient is bought for its outlet": (with_milk({"price": 1}, outlets=[outlet("milk", "F", 3, most=5)]), 160),
    "an ingredient's safety stock": (
        with_milk({"price": 1}, safety_stock_penalty=2, safety_stock=[{"sku": "milk", "site": "F", "quantity": 5}]),
        195,
    ),
    "an ingredient's safety stock is not worth it": (
        with_milk({"price": 1}, safety_stock_penalty=0.2, safety_stock=[{"sku": "milk", "site": "F", "quantity": 5}]),
        193,
    ),
    "the higher of a quantity and a cover": (
        {
            "safety_stock_penalty": 9,
            "safety_stock": [{"sku": "A", "site": "W", "quantity": 5, "cover_weeks": 1}],
        },
        130 + 30,
    ),
    "closing stock as cover": (
        {"demand": demand(10, 10, 10, 5), "closing_stock": [{"sku": "A", "cover_weeks": 1}]},
        130 + 15,
    ),
    "a firm order is added to": ({"fixed_production": [fixed(1, 5) | {"at_least": True}]}, 130),
    # Week 1 makes its own 10, and the firm order grows to 20.
    "a firm order takes its set-up": ({"fixed_production": [fixed(2, 5) | {"at_least": True}]}, 210),
    "a firm order need not be a whole lot": (
        {"fixed_production": [fixed(1, 30) | {"at_least": True}], "rates": [rate(lot_multiple=25)]},
        130,
    ),
    # More than the 5 means 50: a stock of 40, 30 and 20.
    "more than a firm order is whole lots": (
        {"fixed_production": [fixed(1, 5) | {"at_least": True}], "rates": [rate(lot_multiple=25)]},
        190,
    ),
}

SHIFTS = {
    # The long pattern in week 1, and the idle one after it.
    "a pattern for each week": ({"shifts": shifts((0, 0), (1, 10), (3, 25))}, 155),
    "a pattern for a block of weeks": ({"shifts": shifts((0, 0), (1, 10), (3, 25), block_weeks=2)}, 180),
    "a pattern is paid when the line is idle": ({"shifts": shifts((1, 10), (3, 25))}, 175),
    # Week 1 can make only its own 10. Week 2 takes the long pattern.
    "the current pattern": ({"shifts": shifts((0, 0), (3, 25)) + shifts((1, 10), current_weeks=1)}, 210 + 35),
    "the hours cap a pattern": ({"hours": [hours(2)], "shifts": shifts((0, 0), (3, 25))}, 210 + 50),
    "overtime comes on top of a pattern": (
        {"hours": [hours(overtime_hours=2, overtime_cost=4)], "shifts": shifts((0, 0), (1, 10), (3, 25))},
        130 + 10 + 8,
    ),
}

LEVEL_RULES = COMPONENTS | BUYING_AND_SELLING | SHIFTS
