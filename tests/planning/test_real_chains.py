"""Random tiny chains that combine the rules which the published methods lack. EWO_RANDOM_CHAINS sets how many."""

import os
from functools import lru_cache

import pytest

from ewo_cli.files.writer import write_sheets
from ewo_cli.planning.check import check
from ewo_cli.planning.explain.causes import causes_of_missed_sales
from ewo_cli.planning.explain.unavoidable import unavoidable_cost
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.replay import replay
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.tables.read import read_plan
from ewo_cli.planning.tables.write import sheets
from tests.planning.chains import random_chain, random_data
from tests.planning.solving import loosen, outcome_of

NOISE = 1e-4
COUNT = int(os.environ.get("EWO_RANDOM_CHAINS", "14"))
LEVELS = 100_000  # the chains from this seed on have components, orders, outlets and shifts too


@pytest.fixture(scope="module", params=[*range(COUNT), *range(LEVELS, LEVELS + COUNT * 2 // 3)])
def seed(request):
    return request.param


def form(seed):
    return "direct" if seed % 4 else "none"


@lru_cache(maxsize=1)
def optimum(seed):
    chain = random_chain(seed, real=True, longest=4, levels=seed >= LEVELS, forced=seed < LEVELS or seed % 3 == 0)
    outcome = outcome_of(chain, shelf_life=form(seed))
    return chain, outcome, outcome.solution and check(chain, outcome.solution)


def test_the_model_and_the_check_agree(seed, tmp_path):
    chain, outcome, report = optimum(seed)
    if not report:
        assert outcome.infeasible and outcome.reasons
        return
    assert report.broken == []
    assert outcome.bound == pytest.approx(report.objective, abs=NOISE)
    totals = Draft.of(compile_network(chain, form(seed) != "none"), outcome.solution).totals()
    figures = report.objective, report.impact, report.unmet, report.shortfall
    assert tuple(totals.values()) == pytest.approx(figures, abs=NOISE)

    write_sheets(sheets(outcome.solution, report), tmp_path)
    again = check(chain, read_plan(report.facts, tmp_path, form(seed))[0])
    assert (again.broken, again.costs) == ([], pytest.approx(report.costs, abs=NOISE))


def test_tightening_changes_no_optimum(seed, monkeypatch):
    chain, outcome, report = optimum(seed)
    loosen(monkeypatch)
    loose = outcome_of(chain, shelf_life=form(seed))
    assert loose.infeasible == outcome.infeasible
    assert not report or loose.bound == pytest.approx(report.objective, abs=NOISE)


def test_the_unavoidable_cost_is_a_bound(seed):
    chain, _, report = optimum(seed)
    if report:
        network = compile_network(chain, form(seed) != "none")
        assert unavoidable_cost(network, report.facts) <= report.objective + NOISE


def test_an_optimal_plan_leaves_no_room_that_would_pay(seed):
    _, outcome, report = optimum(seed)
    assert not report or "room left unused" not in dict(causes_of_missed_sales(report, outcome.solution))


def test_the_cost_of_ignoring_shelf_life_can_be_told(seed):
    """Only what a factory sends on a lane that outlasts its life or freshness cannot be put right.

    Nor can what is left over when a lot loses its components.
    """
    chain, outcome, _ = optimum(seed)
    if form(seed) == "none" and outcome.solution and not len(outcome.solution.consumption.sku):
        broken = check(chain, replay(Draft.of(compile_network(chain, True), outcome.solution))[0].plan("direct")).broken
        direct = any(lane.origin[0] == "F" and lane.destination[0] == "R" for lane in chain.lanes)
        assert all(" from F" in rule or (direct and rule.startswith("freshness")) for rule in broken)


def test_the_chains_reach_the_rules_of_age_and_of_the_horizon():
    """Otherwise the tests above could agree on nothing."""
    reached = set()
    for seed in range(14):
        chain, outcome, report = optimum(seed)
        if report:
            facts, bought = report.facts, outcome.solution.purchases
            rules = {
                "too old": ((report.stock > report.sellable + NOISE) & (facts.safety_stock > 0)).any(),
                "spoiled": len(report.spoiled.sku),
                "late": (
                    facts.arrival(facts.lane_of(bought.supplier, bought.factory), bought.week) > chain.weeks
                ).any(),
                "closing": len(chain.closing_stock)
                > len(random_data(seed, real=True, longest=4).get("closing_stock", [])),
            }
            reached |= {name for name, holds in rules.items() if holds}
    assert reached == {"too old", "spoiled", "late", "closing"}
