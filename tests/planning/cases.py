"""One hand-solved case for each rule: its changes to the tiny chain, and its least cost.

Unchanged, the best plan makes all 30 in week 1: one set-up (100) and a stock of 20, then 10 (30).
"""

from tests.planning.chains import demand, hours, lane, rate, site, sku

F, W, R, S = site("F", "factory"), site("W", "warehouse", storage_cost=1), site("R", "retailer"), site("S", "supplier")
LANES = [lane("F", "W"), lane("W", "R")]


def with_milk(*offers, factory=F, lead=0, **changes):
    """Each unit takes 2 of milk."""
    return {
        "sites": [S, factory, W, R],
        "lanes": [lane("S", "F", lead_weeks=lead), *LANES],
        "recipes": [{"sku": "A", "ingredient": "milk", "amount": 2}],
        "supply": [{"ingredient": "milk", "supplier": "S"} | offer for offer in offers],
    } | changes


def stock(quantity, item="A", at="W", **cells):
    return {"item": item, "site": at, "quantity": quantity} | cells


def fixed(week, quantity):
    return {"sku": "A", "factory": "F", "week": week, "quantity": quantity}


RULES = {
    "one lot": ({}, 130),
    "no demand": ({"demand": demand(0)}, 0),
    "demand rows add up": ({"demand": demand(10, 10, 10) + demand(0, 0, 5)}, 100 + 25 + 15),
    "unit and lane costs": ({"rates": [rate(cost=2)], "lanes": [lane("F", "W", cost=1), lane("W", "R", cost=3)]}, 310),
    "a sale is not worth a set-up": ({"demand": demand(1)}, 50),
    "a demand's own missed cost": ({"demand": demand(10, missed_sale_cost=3)}, 30),
    "missed sales are not delivered later": ({"hours": [hours(), hours(0, week=1)]}, 500 + 110),
    # 20 a week at most, so two lots and 10 held for a week.
    "packing hours": ({"hours": [hours(2)]}, 210),
    "set-up hours": ({"hours": [hours(3)], "skus": [sku(setup_hours=1)]}, 210),
    "mixing hours": (
        {
            "skus": [sku(mixing_family="m")],
            "rates": [rate(mix_rate=5)],
            "hours": [hours(), hours(4, stage="mix", family="m")],
        },
        210,
    ),
    "no hours row means no hours": ({"skus": [sku(mixing_family="m")], "rates": [rate(mix_rate=5)]}, 1500),
    # 1 + 1 hours of packing and one family hour fit into 3; two family hours would not.
    "a family shares one set-up": (
        {
            "skus": [sku(family="f"), sku("B", family="f")],
            "families": [{"family": "f", "setup_cost": 40, "setup_hours": 1}],
            "rates": [rate(), rate("B")],
            "hours": [hours(3)],
            "demand": demand(10) + demand(10, sku="B"),
        },
        240,
    ),
    "SKUs share hours": (
        {
            "skus": [sku(), sku("B", missed_sale_cost=80)],
            "rates": [rate(), rate("B")],
            "hours": [hours(1.5)],
            "demand": demand(10) + demand(10, sku="B"),
        },
        200 + 5 * 50,
    ),
    "storage capacity": ({"sites": [F, W | {"capacity": 10}, R]}, 210),
    "no storage": ({"sites": [F, W | {"capacity": 0}, R]}, 300),
    "an item's own storage cost": ({"storage_costs": [{"item": "A", "site": "W", "cost": 2}]}, 160),
    "a dc stores more cheaply": (
        {"sites": [F, W, site("D", "dc", storage_cost=0.5), R], "lanes": [*LANES, lane("W", "D"), lane("D", "R")]},
        115,
    ),
    "ingredients are bought": (with_milk({"price": 1}), 190),
    # The week's own row keeps the general price. Week 1 can make 20, so two lots.
    "supply runs short": (with_milk({"price": 1}, {"week": 1, "available": 40}), 270),
    # All milk is bought in week 1 and kept until the one lot in week 3.
    "ingredients are stored": (
        with_milk({"week": 1}, factory=F | {"storage_cost": 0.1}, demand=demand(0, 0, 10)),
        100 + 2 * 20 * 0.1,
    ),
    "ingredient storage is limited": (
        with_milk({"week": 1}, factory=F | {"capacity": 0}, demand=demand(0, 0, 10)),
        120,
    ),
    "initial stock": ({"initial_stock": [stock(4), stock(6)]}, 110),
    "initial ingredients": (with_milk({"price": 1}, initial_stock=[stock(20, "milk", "F")]), 170),
    # Five more are made and held at the end; in weeks 1 and 2 the stock is above the target anyway.
    "safety stock": ({"safety_stock_penalty": 9, "safety_stock": [{"sku": "A", "site": "W", "quantity": 5}]}, 145),
    "a shortfall is cheaper": (
        {"safety_stock_penalty": 2, "safety_stock": [{"sku": "A", "site": "W", "quantity": 5}]},
        140,
    ),
    "shelf life": ({"skus": [sku(shelf_life_weeks=2)]}, 210),
    "a shelf life of one week": ({"skus": [sku(shelf_life_weeks=1)]}, 300),
    # Made in week 0, it lasts through week 1: 10 are sold and 15 disposed of.
    "initial stock expires": ({"skus": [sku(shelf_life_weeks=2, disposal_cost=2)], "initial_stock": [stock(25)]}, 140),
    "initial stock has expired": (
        {"skus": [sku(shelf_life_weeks=3, disposal_cost=2)], "initial_stock": [stock(10, age_weeks=3)]},
        150,
    ),
}

OPERATIONS = {
    # 2026 has a week 53, so these are weeks 1 to 3, and the last lot is made in the second.
    "calendar weeks": (
        {
            "first_week": "2026-12-23",
            "demand": [demand(10)[0] | {"week": week} for week in ("2026-W52", "2027-01-03", "2027-W01")],
            "hours": [hours(0), hours(1, week="2026-W52"), hours(week="2026-W53")],
        },
        210,
    ),
    # Week 1 is out of reach, and the goods are in no stock on the way.
    "lead time": ({"lanes": [lane("F", "W", lead_weeks=1), lane("W", "R")]}, 500 + 110),
    "lead time to the retailer": ({"lanes": [lane("F", "W"), lane("W", "R", lead_weeks=1)]}, 500 + 110),
    "lead time of ingredients": (with_milk({"price": 1}, lead=1), 500 + 110 + 40),
    "goods age on the way": (
        {"lanes": [lane("F", "W", lead_weeks=1), lane("W", "R")], "skus": [sku(shelf_life_weeks=2)]},
        500 + 200,
    ),
    "receipts": ({"receipts": [stock(20, week=2)]}, 110),
    # None is on sale, and what is under way is paid for.
    "a receipt of ingredients": (with_milk(receipts=[stock(40, "milk", "F", week=2)]), 500 + 110),
    "an expired receipt": (
        {"receipts": [stock(20, week=2, made=-2)], "skus": [sku(shelf_life_weeks=3, disposal_cost=1)]},
        150,
    ),
    "freshness": ({"skus": [sku(shelf_life_weeks=3, min_remaining_weeks=1)]}, 210),
    "a customer's own freshness": (
        {"skus": [sku(shelf_life_weeks=3)], "demand": demand(10, 10, 10, min_remaining_weeks=2)},
        300,
    ),
    # It lasts through week 2, so 20 are held for a week, 10 then expire, and week 3 needs a lot.
    "best before": (
        {
            "first_week": "2026-W52",
            "skus": [sku(shelf_life_weeks=9, disposal_cost=2)],
            "initial_stock": [stock(30, best_before="2026-W53")],
        },
        140,
    ),
    "minimum lot": ({"rates": [rate(min_lot=40)]}, 100 + 30 + 20 + 10),
    "space": ({"skus": [sku(space=2)], "sites": [F, W | {"capacity": 20}, R]}, 210),
    "weight": ({"skus": [sku(weight=0.5)], "lanes": [lane("F", "W", cost=2), lane("W", "R")]}, 160),
    "a contract": (with_milk({"price": 1}, {"week": 3, "minimum": 7}), 197),
    "overtime": ({"hours": [hours(2, overtime_hours=2, overtime_cost=30)]}, 160),
    "mixing overtime": (
        RULES["mixing hours"][0]
        | {"hours": [hours(), hours(4, stage="mix", family="m", overtime_hours=2, overtime_cost=10)]},
        150,
    ),
    "fixed production": ({"fixed_production": [fixed(1, 15)]}, 200 + 5 + 10),
    "fixed production of nothing": ({"fixed_production": [fixed(1, 0)]}, 500 + 110),
    "fixed production below the minimum lot": ({"fixed_production": [fixed(1, 10)], "rates": [rate(min_lot=20)]}, 210),
}


def two_lines(each=10, a=(), b=(), **changes):
    """The SKU has no packing family."""
    return {
        "skus": [sku(packing_family=None)],
        "hours": [hours(each, family=line) for line in "ab"],
        "rates": [rate(line="a", **dict(a)), rate(line="b", **dict(b))],
    } | changes


def milk(**cells):
    return [{"ingredient": "milk"} | cells]


def cover(weeks, **cells):
    return {"safety_stock_penalty": 9, "safety_stock": [{"sku": "A", "site": "W", "cover_weeks": weeks} | cells]}


D = site("D", "dc")
SHUT_IN_WEEK_1 = [hours(), hours(0, week=1)]
CONTRACT = {"price": 1}, {"week": 1, "minimum": 70}


# What `prices` and `full` model beyond the published methods.
def safety_stock(quantity, penalty):
    return {"safety_stock": [{"sku": "A", "site": "W", "quantity": quantity}], "safety_stock_penalty": penalty}


CHOOSY = sku(shelf_life_weeks=4, min_remaining_weeks=1)

CHAIN_RULES = {
    "good stock is kept": ({"skus": [sku(shelf_life_weeks=9)], "initial_stock": [stock(60)]}, 50 + 40 + 30),
    "a low write-off cost": (
        {"skus": [sku(shelf_life_weeks=9, write_off_cost=1, disposal_cost=0.5)], "initial_stock": [stock(60)]},
        30 * 1.5 + 30,
    ),
    "a write-off of what does not expire": (
        {"skus": [sku(write_off_cost=1), sku("B", shelf_life_weeks=2)], "initial_stock": [stock(60)]},
        30 + 30,
    ),
    "a full store forces a write-off": (
        {"skus": [sku(shelf_life_weeks=9)], "sites": [F, W | {"capacity": 20}, R], "initial_stock": [stock(60)]},
        30 * 50 + 30,
    ),
    "goods pass three stores": (
        {
            "sites": [F, W, D | {"storage_cost": 1}, site("V", "warehouse", storage_cost=0.5), R],
            "lanes": [lane(*ends, cost=1) for ends in ("FW", "WD", "DV", "VR")],
        },
        100 + 4 * 30 + 15,
    ),
    "to a free store and back": (
        {"sites": [F, W, D, R], "lanes": [*LANES, lane("W", "D", cost=0.1), lane("D", "W", cost=0.1)]},
        100 + 20 * 0.2,
    ),
    # The last 10 leave in week 1 and are back in week 3.
    "there and back with lead times": (
        {
            "sites": [F, W, D, R],
            "lanes": [*LANES, lane("W", "D", lead_weeks=1), lane("D", "W", lead_weeks=1)],
            "skus": [sku(shelf_life_weeks=3)],
        },
        110,
    ),
    "only straight to the retailer": ({"lanes": [lane("F", "R")]}, 300),
    "straight to the retailer in the week of a lot": (
        {"lanes": [lane("F", "R"), lane("F", "W"), lane("W", "R", cost=2)]},
        100 + 30 + 40,
    ),
    # They meet week 2 and half of week 3.
    "receipts at a retailer": ({"receipts": [stock(15, at="R", week=2)]}, 100 + 5 + 5),
    "overflow": ({"sites": [F, W | {"capacity": 10, "overflow_cost": 2}, R]}, 130 + 20),
    "overflow of ingredients": (
        with_milk({"week": 1}, factory=F | {"capacity": 0, "overflow_cost": 0.1}, demand=demand(0, 0, 10)),
        100 + 2 * 20 * 0.1,
    ),
    "each line has its set-up": (two_lines(1, demand=demand(20)), 200),
    "a line's own set-up cost": (two_lines(b={"setup_cost": 30}), 30 + 30),
    "a line's own set-up hours": (
        {"hours": [hours(3)], "skus": [sku(setup_hours=1)], "rates": [rate(setup_hours=0)]},
        130,
    ),
    "a family is set up on each line": (
        two_lines(1, demand=demand(20), skus=[sku(family="f")], families=[{"family": "f", "setup_cost": 40}]),
        280,
    ),
    "whole kettles": ({"rates": [rate(lot_multiple=20)]}, 100 + 30 + 20 + 10),
    # 24 at most, so 16 and 16.
    "whole kettles within the hours": ({"rates": [rate(lot_multiple=8)], "hours": [hours(3)]}, 200 + 6 + 12 + 2),
    "a minimum lot rounds up to kettles": ({"rates": [rate(lot_multiple=10, min_lot=31)]}, 160),
    "fixed production need not be whole": (
        {"rates": [rate(lot_multiple=20)], "fixed_production": [fixed(1, 15)]},
        200 + 5 + 15 + 5,
    ),
    "fixed production on a line": (two_lines(b={"cost": 1}, fixed_production=[fixed(1, 30) | {"line": "b"}]), 160),
    "a fixed total on two lines": (two_lines(2, fixed_production=[fixed(1, 30)]), 230),
    # 20 on a and 10 on b, though a has the hours for 25.
    "a fixed total in whole lots": (
        two_lines(2.5, {"lot_multiple": 20}, {"lot_multiple": 10, "cost": 1}, fixed_production=[fixed(1, 30)]),
        240,
    ),
    "a fixed total that no whole lots give": (
        two_lines(10, {"lot_multiple": 20}, {"lot_multiple": 20}, fixed_production=[fixed(1, 30)]),
        130,
    ),
    "a backorder": ({"hours": SHUT_IN_WEEK_1, "skus": [sku(max_late_weeks=1, backorder_cost=3)]}, 100 + 30 + 10),
    "a demand's own backorder": (
        {"hours": SHUT_IN_WEEK_1, "demand": demand(10, 10, 10, max_late_weeks=1, backorder_cost=3)},
        140,
    ),
    "too late for a backorder": (
        {"hours": [hours(0), hours(week=3)], "skus": [sku(max_late_weeks=1, backorder_cost=3)]},
        500 + 100 + 30,
    ),
    "waiting is cheaper than storing": ({"skus": [sku(max_late_weeks=9, backorder_cost=0.25)]}, 100 + 5 + 2.5),
    # The receipt would have had a week left in week 1, and has none in week 2.
    "freshness counts from the late delivery": (
        {
            "skus": [sku(shelf_life_weeks=3, min_remaining_weeks=1, max_late_weeks=1)],
            "hours": [hours(0)],
            "receipts": [stock(10, week=2, made=0)],
            "demand": demand(10),
        },
        500,
    ),
    "closing stock": ({"closing_stock": [{"sku": "A", "quantity": 5}]}, 145),
    "a cheap closing shortfall": ({"closing_stock": [{"sku": "A", "quantity": 5, "shortfall_cost": 2}]}, 140),
    "closing stock outlives the horizon": (
        {"closing_stock": [{"sku": "A", "quantity": 5}], "skus": [sku(shelf_life_weeks=3)]},
        200 + 10 + 5,
    ),
    "closing stock is safety stock too": (cover(0.5) | {"closing_stock": [{"sku": "A", "quantity": 5}]}, 145),
    "cover repeats the last week": (cover(0.5), 145),
    "cover counts demand beyond the horizon": (cover(1) | {"demand": demand(10, 10, 10, 4)}, 100 + 24 + 14 + 4),
    "cover of some retailers": (
        cover(0.5, retailers="R")
        | {
            "sites": [F, W, R, site("Q", "retailer")],
            "demand": demand(10, 10, 10) + demand(90, 90, 90, retailer="Q", missed_sale_cost=0),
        },
        145,
    ),
    "a forecast of 0 ends the cover": (cover(1) | {"demand": demand(10, 10, 10, 0)}, 130),
    # A short safety stock costs less than its storage, but a short closing stock costs a missed sale.
    "a forecast that goes on makes the safety stock a closing stock": (
        safety_stock(5, 0.1) | {"demand": demand(10, 10, 10, 10)},
        145,
    ),
    "a stated closing stock wins": (
        safety_stock(5, 0.1) | {"demand": demand(10, 10, 10, 10), "closing_stock": [{"sku": "A", "quantity": 0}]},
        130.5,
    ),
    # After week 3, goods of week 1 would leave with no week left, so that week's 5 are not worth making.
    "stock that is too old is no safety stock": (safety_stock(5, 9) | {"skus": [CHOOSY]}, 130 + 5 * 9),
    "unless old stock counts": (safety_stock(5, 9) | {"skus": [CHOOSY], "old_stock_counts": True}, 145),
    "or one customer takes it": (
        safety_stock(5, 9) | {"skus": [CHOOSY], "demand": demand(10, 10, 10, min_remaining_weeks=0)},
        145,
    ),
    # Goods of week 1 that leave in week 4 have expired when they arrive.
    "stock that would expire on the way is no safety stock": (
        safety_stock(5, 9)
        | {
            "skus": [sku(shelf_life_weeks=4)],
            "lanes": [lane("F", "W"), lane("W", "R", lead_weeks=1)],
            "demand": demand(0, 10, 10),
        },
        100 + 15 + 5 + 5 + 5 * 9,
    ),
    "stock that is too old is no closing stock": (
        {"skus": [CHOOSY], "closing_stock": [{"sku": "A", "quantity": 5}]},
        200 + 10 + 5,
    ),
    "an undated receipt was made in the week before": (
        {"skus": [sku(shelf_life_weeks=2)], "receipts": [stock(10, week=3)]},
        110,
    ),
    # They meet week 1, and 20 are thrown away.
    "receipts expire at a retailer": (
        {"skus": [sku(shelf_life_weeks=2, disposal_cost=3)], "receipts": [stock(30, at="R", week=1)]},
        110 + 20 * 3,
    ),
    "a retailer sells the receipt that expires first": (
        {
            "skus": [sku(shelf_life_weeks=3, disposal_cost=3)],
            "receipts": [stock(20, at="R", week=1, made=1), stock(10, at="R", week=1, made=-1)],
        },
        0,
    ),
    "a retailer refuses a receipt that is not fresh enough": (
        {"skus": [CHOOSY | {"disposal_cost": 3}], "receipts": [stock(10, at="R", week=1, made=-2)]},
        130 + 10 * 3,
    ),
    "a contract's last delivery arrives after the horizon": (
        with_milk({"price": 1, "minimum": 20}, lead=1, demand=demand(0, 0, 20)),
        100 + 3 * 20,
    ),
    "what arrives after the horizon is not resold": (
        with_milk(
            {"price": 1, "minimum": 5, "available": 8}, lead=2, ingredients=milk(disposal_cost=-3), demand=demand(0)
        ),
        8 * (1 - 3) + 2 * 5,
    ),
    "freshness as a share": ({"skus": [sku(shelf_life_weeks=3, min_remaining_weeks="30%")]}, 210),
    # It must be made in week 2, and kept as the SKU.
    "an ingredient's life": (
        with_milk({"week": 1}, ingredients=milk(shelf_life_weeks=2), demand=demand(0, 0, 10)),
        110,
    ),
    "a contract's surplus expires": (with_milk(*CONTRACT, ingredients=milk(shelf_life_weeks=1)), 130 + 70),
    "a contract's surplus is disposed of": (
        with_milk(*CONTRACT, ingredients=milk(shelf_life_weeks=1, disposal_cost=1)),
        130 + 70 + 10,
    ),
    "a contract's surplus is resold": (with_milk(*CONTRACT, ingredients=milk(disposal_cost=-0.5)), 130 + 70 - 5),
    "a resale above a limited price": (
        with_milk({"week": 1, "price": 1, "available": 100}, ingredients=milk(disposal_cost=-3), demand=demand(0)),
        100 - 300,
    ),
    "an initial ingredient has expired": (
        with_milk(
            {"price": 1},
            ingredients=milk(shelf_life_weeks=1, disposal_cost=2),
            initial_stock=[stock(20, "milk", "F", age_weeks=1)],
        ),
        190 + 40,
    ),
    "an initial ingredient is just in": (
        with_milk(
            {"price": 1}, ingredients=milk(shelf_life_weeks=1), initial_stock=[stock(20, "milk", "F", age_weeks=0)]
        ),
        170,
    ),
    "an initial ingredient without an age lasts for week 1": (
        with_milk({"price": 1}, ingredients=milk(shelf_life_weeks=1), initial_stock=[stock(20, "milk", "F")]),
        170,
    ),
    "without a disposal cost it is kept until it expires": (
        with_milk(
            factory=F | {"storage_cost": 1},
            ingredients=milk(shelf_life_weeks=3),
            initial_stock=[stock(10, "milk", "F", age_weeks=0)],
            demand=demand(0),
        ),
        20,
    ),
    "a received ingredient's life counts from its arrival": (
        with_milk(
            ingredients=milk(shelf_life_weeks=1), receipts=[stock(20, "milk", "F", week=2)], demand=demand(0, 0, 10)
        ),
        110,
    ),
}
