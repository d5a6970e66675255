"""The price of a limit, against solving again with one more unit of it."""

from dataclasses import replace

import pytest

import ewo_cli
from ewo_cli.planning.check import check
from ewo_cli.planning.explain.prices import with_sound_prices
from ewo_cli.reports.results import read_result
from tests.planning.by_hand import added, changed, creamery, plan_by_hand
from tests.planning.cases import F, R, W, milk, with_milk
from tests.planning.chains import demand, hours, rate, tiny, tiny_data
from tests.planning.solving import solved


def contract(amount, **changes):
    offer = {"week": 1, "price": 5, "minimum": amount, "available": amount}
    return with_milk(offer, demand=demand(10), **changes)


# The limit, its chain for one more unit (1) or none (0), and the saving.
CASES = {
    "overtime": (
        ("pack", 0, "cups", 1),
        lambda more: {"hours": [hours(1 + more, overtime_hours=5, overtime_cost=30)]},
        30,
    ),
    "overflow": (
        ("storage", 1, "", 1),
        lambda more: {"sites": [F, W | {"capacity": 10 + more, "overflow_cost": 2}, R]},
        2,
    ),
    "idle hours": (("pack", 0, "cups", 1), lambda more: {"hours": [hours(10 + more)]}, 0),
    "a surplus that is resold": (
        ("supply", 0, "milk", 1),
        lambda more: contract(30 + more, ingredients=milk(disposal_cost=-3)),
        -2,
    ),
    "a surplus that expires": (
        ("supply", 0, "milk", 1),
        lambda more: contract(30 + more, ingredients=milk(shelf_life_weeks=1)),
        -5,
    ),
}


def chain_of(case, more):
    changes = CASES[case][1](more)
    return changes | {"demand": demand(30)} if case == "overtime" else changes


@pytest.mark.parametrize("estimate", [-1000, 0, 1000])
@pytest.mark.parametrize("case", CASES)
def test_a_price_is_what_solving_again_saves_whatever_the_method_guessed(case, estimate):
    key, _, saving = CASES[case]
    plan, report = solved(tiny(**chain_of(case, 0)))
    assert report.objective - solved(tiny(**chain_of(case, 1)))[1].objective == pytest.approx(saving)
    assert with_sound_prices(replace(plan, prices={key: estimate}), report).prices.get(key, 0) == pytest.approx(saving)


@pytest.mark.parametrize("case", CASES)
def test_the_default_method_writes_that_price_too(case):
    key, _, saving = CASES[case]
    plan = ewo_cli.plan(tiny_data(**chain_of(case, 0)), method="prices", gap=1e-4, threads=1).solution
    assert plan.prices.get(key, 0) == pytest.approx(saving)


def test_a_price_below_zero_is_written_and_read_again(tmp_path):
    ewo_cli.plan(tiny_data(**chain_of("a surplus that is resold", 0)), out=tmp_path, gap=0)
    assert "supply,S,milk,1,30,30,-2" in (tmp_path / "utilisation.csv").read_text()
    assert read_result(tmp_path).plan.prices == {("supply", 0, "milk", 1): -2}


def test_hours_have_a_price_under_whole_lots():
    plan, report = solved(tiny(hours=[hours(1.05)], demand=demand(15), rates=[rate(cost=2, lot_multiple=1)]))
    assert with_sound_prices(plan, report).prices == {("pack", 0, "cups", 1): pytest.approx(10 * (50 - 2))}


def crew(amount, **cells):
    return changed("hours", 3, hours=amount, **cells)


def sold_out(**terms):
    return {"supply": [{"ingredient": "milk", "supplier": "S", "price": 1, "available": 170} | terms]}


CREW, VAT, MILK = ("shared", 1, "crew", 2), ("pack", 1, "vat", 1), ("supply", 0, "milk", 1)
# The creamery's plan takes 5 hours of the crew and of the vat, and 160 of milk. A method's guess of 70 becomes this.
GUESSES = {
    "a full resource": (CREW, {}, 70),
    "a resource with room": (CREW, crew(6), 0),
    "less room than a whole lot": (CREW, crew(6) | changed("rates", lot_multiple=10), 70),
    "a resource's overtime": (CREW, crew(4, overtime_hours=9, overtime_cost=12), 12),
    "a pattern with room": (VAT, {}, 0),
    "a full pattern": (VAT, changed("shifts", 1, hours=5), 70),
    "overtime on a pattern": (
        VAT,
        changed("shifts", 1, hours=4) | changed("hours", 2, overtime_hours=3, overtime_cost=8),
        8,
    ),
    "an offer with room": (MILK, sold_out(), 0),
    "less room than a whole order": (MILK, sold_out(order_multiple=20), 70),
    "a contract that is used up": (MILK, sold_out(available=160) | changed("contracts", minimum=0, maximum=160), 0),
    # One more unit would fetch 90, and costs 1 less the 0.25 that the contract charges for not taking it.
    "an outlet with room": (
        MILK,
        sold_out(available=160) | added("outlets", {"item": "milk", "site": "F", "week": 1, "price": 90}),
        89.25,
    ),
}


@pytest.mark.parametrize("case", GUESSES)
def test_prices_under_shared_resources_shifts_and_orders(case):
    key, changes, price = GUESSES[case]
    plan = replace(plan_by_hand(chain := creamery(**changes)), prices={key: 70.0})
    assert (report := check(chain, plan)).broken == []
    assert with_sound_prices(plan, report).prices.get(key, 0) == pytest.approx(price)
