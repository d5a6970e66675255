"""The methods, the forms of shelf life and the check against one another. EWO_RANDOM_CHAINS sets how many."""

import os

import pytest

from ewo_cli.planning.check import check
from ewo_cli.planning.compile import compile_network
from ewo_cli.planning.draft import Draft
from ewo_cli.planning.model import build
from ewo_cli.planning.replay import replay
from ewo_cli.planning.tables import sheets
from tests.planning.chains import random_chain
from tests.planning.solving import outcome_of, solved

SEEDS = range(int(os.environ.get("EWO_RANDOM_CHAINS", "12")))


@pytest.mark.parametrize("shelf_life", ["none", "direct"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_model_and_the_check_agree(seed, shelf_life, monkeypatch):
    chain = random_chain(seed)
    outcome = outcome_of(chain, "full-cbc" if seed % 2 else "full", shelf_life=shelf_life)
    penalised = outcome_of(chain, "penalty", shelf_life=shelf_life, penalty_start=2000)
    monkeypatch.setattr(build, "cover_demand_with_setups", lambda flows, sources: None)
    monkeypatch.setattr(build, "largest_useful_lots", lambda network, sku, at: network.sources.most[at])
    plain = outcome_of(chain, shelf_life=shelf_life)
    assert outcome.infeasible == plain.infeasible == penalised.infeasible
    if outcome.infeasible:
        assert outcome.reasons
        return
    report = check(chain, outcome.solution)
    assert report.broken == []
    assert (outcome.bound, plain.bound) == pytest.approx((report.objective,) * 2, abs=1e-4)
    totals = Draft.of(compile_network(chain, shelf_life != "none"), outcome.solution).totals()
    figures = report.objective, report.impact, report.missed_sales, report.shortfall
    assert tuple(totals.values()) == pytest.approx(figures, abs=1e-4)
    missed = list(sheets(outcome.solution, report)["missed_sales"].rows)
    assert sum(row[3] for row in missed) == pytest.approx(report.missed_sales, abs=1e-3)
    assert all(cause and detail for *_, cause, detail in missed)
    if penalised.solution:  # with forced quantities, taking turns can fail
        other = check(chain, penalised.solution)
        assert other.broken == []
        assert other.objective >= report.objective - 1e-4


@pytest.mark.parametrize("seed", SEEDS)
def test_no_form_of_shelf_life_beats_the_exact_one(seed):
    chain = random_chain(seed, operations=False)
    best = solved(chain, shelf_life="direct")[1].objective
    for form in ("indirect", "hybrid"):
        method = {"method": "penalty", "penalty_start": 2000} if seed % 3 == 0 else {}
        outcome = outcome_of(chain, shelf_life=form, **method)
        report = check(chain, outcome.solution)
        assert report.broken == []
        assert (outcome.bound or 0) - 1e-4 <= best <= report.objective + 1e-4
    if ignoring := outcome_of(chain, shelf_life="none").solution:
        replayed, _ = replay(Draft.of(compile_network(chain, True), ignoring))
        report = check(chain, replayed.plan("direct"))
        assert report.broken == []
        assert report.objective >= best - 1e-4
