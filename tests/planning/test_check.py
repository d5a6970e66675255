"""Each rule is broken by hand, and the check must name it and no other."""

import pytest

from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.plan import RULES as RULES_OF_THE_CHECK
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.check.rows import sound_rows
from ewo_cli.planning.check.stock import closing_balances
from ewo_cli.planning.columns import from_rows
from ewo_cli.planning.solution import NO_AGE, IngredientWaste, Plan, Production, Purchases, Shipments, Waste
from tests.planning.by_hand import creamery, plan_by_hand
from tests.planning.cases import CHAIN_RULES, OPERATIONS, RULES, F, R, W, fixed, milk, stock, two_lines, with_milk
from tests.planning.chains import demand, hours, lane, rate, sku, tiny
from tests.planning.test_check_levels import BREAKS as BREAKS_OF_LEVELS


def plan_of(
    chain,
    made=30,
    sent=30,
    delivered=(10, 10, 10),
    milk=0,
    waste=(),
    age=1,
    more=(),
    shelf_life=None,
    late=(),
    discarded=(),
):
    """By default the tiny chain's best plan."""
    at = {name: number for number, name in enumerate(chain.sites.column("site"))}
    age = age if chain.has_shelf_life else NO_AGE
    moves = [("F", "W", 1, sent), *(("W", "R", week, amount) for week, amount in enumerate(delivered, 1)), *more]
    return Plan(
        from_rows(Production, [(0, at["F"], 0, 1, made)]),
        from_rows(Purchases, [(0, at["S"], at["F"], 1, milk)] if milk else []),
        from_rows(
            Shipments,
            [(0, at[start], at[end], week, age, 0, amount) for start, end, week, amount in moves]
            + [(0, at[start], at[end], week, age, for_week, 10) for start, end, week, for_week in late],
        ),
        from_rows(Waste, [(0, at[site], week, age, amount) for site, week, amount in waste]),
        shelf_life or ("direct" if chain.has_shelf_life else "none"),
        from_rows(IngredientWaste, [(0, at[site], week, amount) for site, week, amount in discarded]),
    )


def changes(name):
    return (RULES | OPERATIONS | CHAIN_RULES)[name][0]


def test_a_valid_plan_and_its_costs():
    chain = tiny(skus=[sku(shelf_life_weeks=3, disposal_cost=2)])
    report = check(chain, plan_of(chain, delivered=(10, 10, 6), waste=[("W", 2, 4)]))
    assert report.broken == []
    costs = {part: cost for part, cost in report.costs.items() if cost}
    assert costs == {"storage": 26, "sku_setups": 100, "disposal": 8, "write_off": 200, "missed_sales": 200}
    assert (report.objective, report.missed_sales, report.waste, report.setups) == (534, 4, 4, 1)


@pytest.mark.parametrize(
    ("case", "part", "cost"),
    [("weight", "transport", 30), ("overtime", "overtime", 30), ("mixing overtime", "overtime", 20)],
)
def test_weight_and_overtime_are_charged(case, part, cost):
    chain = tiny(**changes(case))
    assert check(chain, plan_of(chain)).costs[part] == pytest.approx(cost)


BREAKS = [
    (
        "rule 1",
        "60 of milk is bought from S in week 1, but 40 is available",
        changes("supply runs short"),
        {"milk": 60},
    ),
    ("rule 1", "but 0 is available", with_milk({"week": 2}), {"milk": 60}),
    ("rule 2", "milk at F falls 1 below zero in week 1", with_milk({}), {"milk": 59}),
    ("rule 2", "milk at F falls 60 below zero in week 1", changes("lead time of ingredients"), {"milk": 60}),
    ("rule 2", "milk at F falls 60 below zero in week 1", changes("a receipt of ingredients"), {}),
    ("rule 3", "needs 7 mixing hours in week 1, but has 6", changes("mixing overtime"), {"made": 35, "sent": 35}),
    ("rule 4", "needs 3 packing hours in week 2026-W52, but has 1", changes("calendar weeks"), {}),
    ("rule 3", "m at F needs 6 mixing hours in week 1, but has 4", changes("mixing hours"), {}),
    ("rule 4", "needs 3 packing hours in week 1, but has 2", changes("packing hours"), {}),
    ("rule 4", "needs 4 packing hours", changes("set-up hours"), {}),
    ("rule 4", "needs 4 packing hours", changes("a family shares one set-up") | {"demand": demand(10, 10, 10)}, {}),
    ("rule 4", "but has 2.5", {"hours": [hours(2, overtime_hours=0.5, overtime_cost=0)]}, {}),
    ("rule 5", "F makes 31 of A in week 1, but ships 30", {}, {"made": 31}),
    ("rule 6", "A at W falls 1 below zero in week 3", {}, {"made": 29, "sent": 29}),
    ("rule 6", "falls 10 below zero in week 1", changes("lead time"), {}),
    ("rule 6", "falls 10 below zero in week 1", changes("receipts"), {"made": 0, "sent": 0, "delivered": (10, 10)}),
    ("rule 7", "W holds 20 in week 1, but has room for 10", changes("storage capacity"), {}),
    ("rule 7", "W holds 40 in week 1", changes("space"), {}),
    ("rule 7", "F holds 1 in week 1", with_milk({}, factory=F | {"capacity": 0}), {"milk": 61}),
    ("rule 8", "11 of A reaches R in week 1, but the demand is 10", {}, {"delivered": (11, 9, 10)}),
    ("rule 9", "has expired when it arrives", changes("shelf life"), {}),
    ("rule 9", "10 of A made in week 1 at W is in stock, expired", changes("shelf life"), {"delivered": (10, 10)}),
    (
        "rule 9",
        "made in week -2 at W is in stock, expired, at the end of week 1",
        changes("initial stock has expired"),
        {},
    ),
    ("rule 9", "expired, at the end of week 2", changes("an expired receipt"), {}),
    ("rule 9", "expired, at the end of week 2", changes("best before"), {}),
    (
        "rule 9",
        "from W to R in week 2 was made in week 1, and has expired when it arrives",
        changes("lead time to the retailer") | changes("shelf life"),
        {"made": 20, "sent": 20, "delivered": (10, 10)},
    ),
    ("rule 9", "leaves the factory in another", {"skus": [sku(shelf_life_weeks=9)]}, {"age": 0}),
    ("rule 9", "nothing is disposed of", {}, {"waste": [("W", 1, 1)]}),
    ("rule 9", "only a warehouse or dc", {}, {"waste": [("F", 1, 1)], "shelf_life": "direct"}),
    ("freshness", "in week 3 with 0 weeks left, but needs 1", changes("freshness"), {}),
    ("freshness", "with 1 weeks left, but needs 2", changes("a customer's own freshness"), {}),
    ("minimum lot", "the minimum lot is 40", changes("minimum lot"), {}),
    ("contract", "in week 3, but the minimum is 7", changes("a contract"), {"milk": 60}),
    ("fixed production", "but 15 is fixed", changes("fixed production"), {}),
    ("fixed production", "but 0 is fixed", changes("fixed production of nothing"), {}),
    ("rule 8", "the demand is 5 after its receipts", {"receipts": [stock(5, at="R", week=1)]}, {}),
    ("rule 8", "only a delivery to a retailer has a `for_week`", {}, {"late": [("F", "W", 1, 1)]}),
    (
        "rule 8",
        "20 of A reaches R in week 1",
        changes("waiting is cheaper than storing"),
        {"delivered": (10, 10), "late": [("W", "R", 3, 1)]},
    ),
    (
        "late delivery",
        "in week 3 for week 1, but its max_late_weeks is 1",
        {"skus": [sku(max_late_weeks=1)]},
        {"delivered": (0, 10, 10), "late": [("W", "R", 3, 1)]},
    ),
    ("late delivery", "none may be early", {}, {"delivered": (10, 10), "late": [("W", "R", 2, 3)]}),
    (
        "freshness",
        "in week 3 for week 1 with 0 weeks left",
        {"skus": [sku(shelf_life_weeks=3, min_remaining_weeks=1, max_late_weeks=2)]},
        {"made": 20, "sent": 20, "delivered": (0, 10), "late": [("W", "R", 3, 1)]},
    ),
    ("whole lots", "30 of A in week 1, which is no multiple of 20", changes("whole kettles"), {}),
    ("rule 4", "a at F needs 3 packing hours in week 1, but has 2", two_lines(2), {}),
    ("rule 4", "needs 4 packing hours", two_lines(3, a={"setup_hours": 1}), {}),
    ("fixed production", "makes 0 of A on b in week 1, but 30", changes("fixed production on a line"), {}),
    ("fixed production", "makes 30 of A in week 1, but 40", two_lines(fixed_production=[fixed(1, 40)]), {}),
    ("whole lots", "30 of A on a", changes("a fixed total in whole lots") | {"hours": two_lines()["hours"]}, {}),
    (
        "ingredient life",
        "10 of milk at F has expired in week 2",
        with_milk({}, ingredients=milk(shelf_life_weeks=2)),
        {"milk": 70},
    ),
    (
        "ingredient life",
        "20 of milk at F has expired in week 1",
        changes("an initial ingredient has expired"),
        {"milk": 40},
    ),
    ("ingredient disposal", "has no disposal_cost", with_milk({}), {"milk": 70, "discarded": [("F", 1, 10)]}),
    (
        "ingredient disposal",
        "in week 1, but has no disposal_cost",
        with_milk({}, ingredients=milk(shelf_life_weeks=2)),
        {"milk": 70, "discarded": [("F", 1, 10)]},
    ),
    # What is disposed of in week 2 can only be the receipt of that week, which still keeps.
    (
        "ingredient disposal",
        "is used by week 1, and also disposed of",
        with_milk({}, ingredients=milk(shelf_life_weeks=2), receipts=[stock(10, "milk", "F", week=2)]),
        {"milk": 60, "discarded": [("F", 2, 10)]},
    ),
    ("ingredient disposal", "only a factory", with_milk({}), {"milk": 60, "discarded": [("W", 1, 1)]}),
    (
        "rule 2",
        "falls 5 below zero",
        with_milk({}, ingredients=milk(disposal_cost=1)),
        {"milk": 60, "discarded": [("F", 1, 5)]},
    ),
    ("horizon", "`for_week` is outside", {}, {"late": [("W", "R", 3, 4)]}),
    ("lanes", "from F to R", {}, {"more": [("F", "R", 1, 1)]}),
    ("horizon", "the weeks are 1 to 3", {}, {"more": [("W", "R", 4, 1)]}),
    ("horizon", "arrives after the last week", changes("lead time to the retailer"), {}),
    (
        "horizon",
        "9 of milk is bought from S in week 1, and some arrives after the last week, but the minimum is only 7",
        with_milk({"week": 1, "minimum": 7}, lead=3, initial_stock=[stock(60, "milk", "F")]),
        {"milk": 9},
    ),
    ("rule 9", "only a warehouse or dc", {}, {"waste": [("R", 1, 1)], "shelf_life": "direct"}),
    ("quantities", "must be above 0", {}, {"more": [("W", "R", 1, -1)]}),
    ("quantities", "must be above 0", {}, {"more": [("W", "R", 1, float("nan"))]}),
]


@pytest.mark.parametrize(("rule", "words", "chain_changes", "plan_changes"), BREAKS, ids=[each[0] for each in BREAKS])
def test_a_broken_rule_is_named(rule, words, chain_changes, plan_changes):
    chain = tiny(**chain_changes)
    broken = check(chain, plan_of(chain, **plan_changes)).broken
    assert {sentence.split(":")[0] for sentence in broken} == {rule}
    assert words in " ".join(broken)


def test_every_rule_has_a_plan_that_breaks_it():
    cases = [(tiny(**each[2]), plan_of, each[3]) for each in BREAKS]
    cases += [(creamery(**each[2]), plan_by_hand, each[3]) for each in BREAKS_OF_LEVELS]
    unbroken = set(RULES_OF_THE_CHECK)
    for chain, plan, plan_changes in cases:
        rows = sound_rows(Report(Facts(chain)), plan(chain, **plan_changes))
        for rule in list(unbroken):
            report = Report(rows.facts, stock=closing_balances(rows))
            report.wanted, _ = rows.facts.after_receipts(ages=True)
            rule(report, rows)
            if report.broken:
                unbroken.remove(rule)
    assert not unbroken


def test_an_sku_is_made_only_where_it_has_a_rate():
    chain = tiny(sites=[F, W, R, F | {"site": "G"}], rates=[rate(factory="G")], lanes=[lane("F", "W"), lane("W", "R")])
    assert "it cannot be made there" in check(chain, plan_of(chain)).broken[0]


@pytest.mark.parametrize(
    ("age", "shelf_life", "words"), [(NO_AGE, "direct", "is needed"), (1, "none", "must be empty")]
)
def test_made_is_given_just_when_it_counts(age, shelf_life, words):
    chain = tiny(skus=[sku(shelf_life_weeks=9)])
    assert words in check(chain, plan_of(chain, age=age, shelf_life=shelf_life)).broken[0]


@pytest.mark.parametrize(("excess", "valid"), [(1e-6, True), (1e-4, False)])
def test_only_noise_is_forgiven(excess, valid):
    chain = tiny()
    assert (check(chain, plan_of(chain, delivered=(10, 10, 10 + excess))).broken == []) == valid


@pytest.mark.parametrize(
    ("sent", "words"), [(100 / 3, "makes 30 of A in week 1, but ships 33.33."), (30.001, "30.001.")]
)
def test_a_message_has_only_the_digits_that_show_the_fault(sent, words):
    (broken,) = check(tiny(), plan_of(tiny(), sent=sent)).broken
    assert broken.endswith(words)


@pytest.mark.parametrize(("last", "missed"), [(9.99999999999, 0), (9.999999, 1e-6)])
def test_the_rounding_of_a_file_is_no_missed_sale(last, missed):
    assert check(tiny(), plan_of(tiny(), delivered=(10, 10, last))).missed_sales == pytest.approx(missed, abs=1e-14)
