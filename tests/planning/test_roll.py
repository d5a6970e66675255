"""`ewo roll` of a plan: hand-solved weeks, and the rest of random plans."""

import pytest

import ewo_cli
from ewo_cli.cli.main import run
from tests.planning.chains import demand, hours, lane, site, sku, tiny_data

EXACT = {"method": "full", "gap": 0, "threads": 1}
CALENDAR = {"first_week": "2027-W52"}


def planned(**changes):
    return ewo_cli.plan(tiny_data(**CALENDAR | changes), **EXACT)


def cells(table, *names):
    return sorted(
        tuple(round(c, 6) if isinstance(c, float) else c for c in row)
        for row in zip(*map(table.column, names), strict=True)
    )


def ordered(week=1, name="A", **by_retailer):
    return [{"sku": name, "retailer": who, "week": week, "quantity": much} for who, much in by_retailer.items()]


def test_stock_keeps_its_age_and_the_calendar_moves():
    rolled = ewo_cli.roll(planned(skus=[sku(shelf_life_weeks=4)]), weeks=2)
    assert (rolled.weeks, rolled.week_name(1)) == (1, "2028-W02")
    assert cells(rolled.initial_stock, "item", "site", "quantity", "age_weeks") == [("A", "W", 10, 2)]
    assert cells(rolled.demand, "week", "quantity") == [(1, 10)]


def test_goods_and_purchases_under_way_become_receipts():
    rolled = ewo_cli.roll(
        planned(
            weeks=4,
            sites=[site("S", "supplier"), site("F", "factory"), site("W", "dc", storage_cost=1), site("R", "retailer")],
            lanes=[lane("S", "F", lead_weeks=1), lane("F", "W"), lane("W", "R", lead_weeks=1)],
            recipes=[{"sku": "A", "ingredient": "milk", "amount": 2}],
            supply=[{"ingredient": "milk", "supplier": "S", "week": 1, "price": 1}],
            initial_stock=[{"item": "A", "site": "W", "quantity": 10}],
            demand=demand(0, 10, 10, 10),
        )
    )
    assert cells(rolled.receipts, "item", "site", "week", "quantity") == [("A", "R", 1, 10), ("milk", "F", 1, 40)]
    assert not len(rolled.initial_stock)


@pytest.mark.parametrize(("opens", "missed"), [(3, 0), (4, 10)])
def test_a_backorder_may_be_only_as_much_later_as_it_still_could(opens, missed, tmp_path):
    """Week 1's order may wait until week 3, and week 2's until week 4. A new forecast does not lose it."""
    late = {"skus": [sku(max_late_weeks=2, backorder_cost=1)], "weeks": 4, "demand": demand(10, 20, 0, 0)}
    ewo_cli.roll(planned(**late, hours=[hours(0), hours(10, week=opens)]), out=tmp_path / "next")
    new = {"extends": str(tmp_path / "next/instance.yaml"), "demand": demand(20, 0, 0)}
    summary = ewo_cli.plan(new, **EXACT).summary
    assert (summary["demand"], summary["missed_sales"]) == pytest.approx((30, missed))


def test_a_backorder_ages_from_roll_to_roll():
    late = {"skus": [sku(max_late_weeks=2)], "weeks": 5, "demand": demand(10, 20, 0, 0, 0), "hours": [hours(0)]}
    second = ewo_cli.roll(ewo_cli.plan(ewo_cli.roll(planned(**late)), **EXACT))
    assert {("R (overdue 1)", 20, 1), ("R (overdue 2)", 10, 0), ("R", 0, None)} == set(
        zip(*map(second.demand.column, ("retailer", "quantity", "max_late_weeks")), strict=True)
    )
    third = ewo_cli.roll(ewo_cli.plan(second, **EXACT), actuals=ordered(R=0))
    assert [row.quantity for row in third.demand if row.quantity] == [20]


@pytest.mark.parametrize(("week", "complaint"), [(1, "Move this row to demand"), (-3, "may be only 2 weeks late")])
def test_backorders_that_are_none(week, complaint):
    with pytest.raises(ewo_cli.InputError, match=complaint):
        ewo_cli.check(tiny_data(skus=[sku(max_late_weeks=2)], backorders=ordered(week, R=5)), strict=True)


def test_actuals_are_served_dearest_first_by_the_cheapest_lane_with_the_oldest_goods_that_will_do():
    stock = [("W", 5, 3), ("W", 5, 2), ("W", 5, 1), ("V", 20, 1)]
    result = planned(
        sites=[site("F", "factory"), site("W", "dc"), site("V", "dc"), site("R", "retailer"), site("Q", "retailer")],
        lanes=[lane("F", "W"), lane("W", "R"), lane("W", "Q", cost=1), lane("V", "Q", cost=2)],
        skus=[sku(shelf_life_weeks=6)],
        hours=[hours(0)],
        initial_stock=[{"item": "A", "site": at, "quantity": much, "age_weeks": age} for at, much, age in stock],
        demand=[*demand(1, 1, 1), *demand(1, retailer="Q", missed_sale_cost=60, min_remaining_weeks=3)],
    )

    def left(**orders):
        return cells(ewo_cli.roll(result, actuals=ordered(**orders)).initial_stock, "site", "age_weeks", "quantity")

    assert left(Q=7) == [("V", 2, 20), ("W", 2, 3), ("W", 4, 5)]
    assert left(R=15, Q=12) == [("V", 2, 18)]


def test_among_equals_the_retailer_with_one_store_goes_first():
    result = planned(
        sites=[site("F", "factory"), site("W", "dc"), site("V", "dc"), site("R", "retailer"), site("Q", "retailer")],
        lanes=[lane("F", "W"), lane("W", "R"), lane("V", "R", cost=1), lane("W", "Q")],
        hours=[hours(0)],
        initial_stock=[{"item": "A", "site": at, "quantity": 10} for at in "WV"],
        demand=[*demand(1, 1, 1), *demand(1, retailer="Q")],
    )
    rolled = ewo_cli.roll(result, actuals=ordered(R=9, Q=8))
    assert cells(rolled.initial_stock, "site", "quantity") == [("V", 3)]


def test_a_shortage_cuts_later_transfers_in_proportion():
    dcs = {"X": "P", "Y": "Q"}
    result = planned(
        sites=[site("F", "factory"), site("W", "warehouse"), *(site(name, "retailer") for name in "RPQ")]
        + [site(name, "dc", storage_cost=1) for name in dcs],
        lanes=[lane("F", "W"), lane("W", "R"), *(lane("W", dc) for dc in dcs), *map(lane, dcs, dcs.values())],
        hours=[hours(0)],
        initial_stock=[{"item": "A", "site": "W", "quantity": 50}],
        demand=[*demand(10, 0, 0), *demand(0, 10, retailer="P"), *demand(0, 30, retailer="Q")],
    )
    rolled = ewo_cli.roll(result, weeks=2, actuals=[*ordered(R=30), *ordered(2, P=0)])
    assert cells(rolled.initial_stock, "site", "quantity") == [("X", 5), ("Y", 15)]


def test_what_a_factory_sends_beyond_the_order_is_gone():
    result = planned(lanes=[lane("F", "R")], skus=[sku(setup_cost=0, max_late_weeks=1, backorder_cost=1)])
    assert not len(ewo_cli.roll(result, actuals=ordered(R=4)).initial_stock)
    assert ("R (overdue 1)", 3) in cells(ewo_cli.roll(result, actuals=ordered(R=13)).demand, "retailer", "quantity")


def test_the_command_replaces_its_own_folder_and_no_other(tmp_path, capsys):
    ewo_cli.plan(tiny_data(**CALENDAR), out=tmp_path / "plan", **EXACT)
    (tmp_path / "sold.csv").write_text("sku;retailer;week;quantity\nA;R;2027-W52;12,5\n")
    roll = ["roll", str(tmp_path / "plan"), "--out", str(tmp_path / "next")]
    assert run(roll) == run([*roll, "--actuals", str(tmp_path / "sold.csv")]) == 0
    assert cells(ewo_cli.load(tmp_path / "next").initial_stock, "quantity") == [(17.5,)]
    for wrong, complaint in {
        "--weeks=3": "one must be left",
        "--at=5": "is a plan",
        "--actuals=no.csv": "no.csv",
    }.items():
        assert run([*roll, wrong]) == 2 and complaint in capsys.readouterr().err
    assert run([*roll[:3], str(tmp_path / "plan/input")]) == 2


def test_contracts_and_shift_blocks_go_on_where_they_are():
    patterns = [{"pattern": "day", "hours": 1, "cost": 5}, {"pattern": "night", "hours": 9, "cost": 500}]
    result = planned(
        weeks=4,
        sites=[site("S", "supplier"), site("F", "factory"), site("W", "dc", storage_cost=1), site("R", "retailer")],
        lanes=[lane("S", "F"), lane("F", "W"), lane("W", "R")],
        skus=[sku(setup_cost=0)],
        recipes=[{"sku": "A", "ingredient": "milk", "amount": 1}],
        supply=[{"ingredient": "milk", "supplier": "S", "price": 1, "available": 10}],
        contracts=[{"ingredient": "milk", "supplier": "S", "minimum": 15, "maximum": 45}],
        shifts=[{"factory": "F", "line": "cups", "block_weeks": 3} | each for each in patterns],
        demand=demand(10, 10, 10, 10),
    )
    first, third = (ewo_cli.roll(result, weeks=weeks) for weeks in (1, 3))
    assert cells(first.contracts, "first", "last", "minimum", "maximum") == [(1, 3, 5, 35)]
    assert cells(third.contracts, "first", "last", "minimum", "maximum") == [(1, 1, 0, 15)]
    assert (first.shifts.column("current_weeks"), third.shifts.column("current_weeks")) == ([2, 0], [0, 0])


def test_a_component_that_was_sold_cuts_its_parent():
    result = planned(
        lanes=[lane("F", "W"), lane("W", "R"), lane("W", "F")],
        sites=[site("F", "factory", storage_cost=5), site("W", "dc", storage_cost=1), site("R", "retailer")],
        skus=[sku(setup_cost=0), sku("B")],
        hours=[hours(0), hours(10, week=2)],
        recipes=[{"sku": "A", "ingredient": "B", "amount": 2}],
        initial_stock=[{"item": "B", "site": "W", "quantity": 25}],
        demand=[*demand(0, 0, 10), *demand(5, sku="B")],
    )
    rolled = ewo_cli.roll(result, weeks=2, actuals=[*ordered(1, "B", R=17), *ordered(2, R=0)])
    assert cells(rolled.initial_stock, "item", "site", "quantity") == [("A", "W", 4)]
    assert any("could not be made" in warning for warning in rolled.warnings)


def test_a_component_stays_at_its_factory_after_its_last_recipe():
    result = planned(
        skus=[sku(setup_cost=0), sku("B", disposal_cost=50)],
        recipes=[{"sku": "A", "ingredient": "B", "amount": 1, "week": 1}],
        initial_stock=[{"item": "B", "site": "F", "quantity": 25}],
        sites=[site("F", "factory"), site("W", "dc", storage_cost=1), site("R", "retailer")],
        demand=demand(10, 0, 10),
    )
    rolled = ewo_cli.roll(result)
    assert sum(row.quantity for row in rolled.initial_stock if (row.item, row.site) == ("B", "F")) == pytest.approx(15)
    assert ewo_cli.plan(rolled, **EXACT).solution
