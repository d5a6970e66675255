"""The methods, the forms of shelf life and the check against one another. EWO_RANDOM_CHAINS sets how many chains.

Choices that do not all fit into one seed's time, such as the solver of a second opinion, take turns by seed.
"""

import os
import re
from datetime import date, timedelta
from functools import lru_cache, partialmethod
from pathlib import Path

import numpy as np
import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.files.writer import instance_sha256
from ewo_cli.planning.check import check
from ewo_cli.planning.earlier.freeze import frozen
from ewo_cli.planning.earlier.read import EarlierPlan
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.lagrangian.planner import Planner
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.milp.improve import improve
from ewo_cli.planning.milp.replay import replay
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.tables.write import sheets
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import Outcome, ignore_progress
from tests.planning.chains import random_chain, random_data
from tests.planning.solving import loosen, outcome_of

FORMS = ("none", "direct", "indirect", "hybrid")
NOISE = 1e-4


@pytest.fixture(scope="module", params=range(int(os.environ.get("EWO_RANDOM_CHAINS", "12"))))
def seed(request):
    return request.param


def longest(seed):
    """A week more doubles the time to prove an optimum, so most chains are short."""
    return 4 if seed % 11 else 6


class Solved:
    """A random chain, and what the exact full model on HiGHS makes of it."""

    def __init__(self, seed, shelf_life, without):
        self.chain = random_chain(seed, without=without, longest=longest(seed))
        self.network = compile_network(self.chain, shelf_life != "none")
        self.outcome = outcome_of(self.chain, shelf_life=shelf_life)
        self.report = None if self.outcome.infeasible else check(self.chain, self.outcome.solution)

    def cost_of(self, plan):
        """It must be valid, and cannot beat the optimum."""
        report = check(self.chain, plan)
        assert report.broken == []
        assert report.objective >= self.report.objective - NOISE
        return report.objective

    def assert_allows(self, outcome):
        """A heuristic may find no plan among forced quantities, but all that it claims must be true."""
        assert outcome.infeasible == self.outcome.infeasible
        if outcome.solution:
            self.cost_of(outcome.solution)
            assert (outcome.bound or 0) <= self.report.objective + NOISE
        elif not outcome.infeasible:
            assert self.network.sources.forced.any() or (self.network.limits.least > 0).any()

    def assert_equals(self, outcome):
        assert outcome.infeasible == self.outcome.infeasible
        if outcome.infeasible:
            assert outcome.reasons
        else:
            optimum = pytest.approx(self.report.objective, abs=NOISE)
            assert (self.cost_of(outcome.solution), outcome.bound) == (optimum, optimum)


_solved = lru_cache(maxsize=4)(Solved)


def exact(seed, form):
    """The seed's chain, less what this form of shelf life refuses."""
    best = _solved(seed, "none" if form == "none" else "direct", ())
    refused = form == "indirect" and best.network.lanes.lead.any()
    refused |= form in ("indirect", "hybrid") and best.network.demands.freshness.any()
    if refused:
        return _solved(seed, "direct", ("lead", "freshness"))
    return best


@pytest.mark.parametrize("form", ["none", "direct"])
def test_the_model_and_the_check_agree(seed, form):
    best = exact(seed, form)
    best.assert_equals(best.outcome)
    if report := best.report:
        totals = Draft.of(best.network, best.outcome.solution).totals()
        figures = report.objective, report.impact, report.unmet, report.shortfall
        assert tuple(totals.values()) == pytest.approx(figures, abs=NOISE)
        missed = list(sheets(best.outcome.solution, report)["missed_sales"].rows)
        assert sum(row[3] for row in missed) == pytest.approx(report.missed_sales, abs=1e-3)
        assert all(cause and detail for *_, cause, detail in missed)


def test_cbc_agrees(seed):
    form = FORMS[seed % 2]
    best = exact(seed, form)
    best.assert_equals(outcome_of(best.chain, "full-cbc", shelf_life=form))


def test_cbc_finds_an_optimum_that_its_preprocessing_would_cut_off():
    data = random_data(35)
    chain = instance_from(data | {"skus": [row | {"write_off_cost": 0} for row in data["skus"]]}, Chain)
    assert outcome_of(chain, "full-cbc").bound == pytest.approx(4855.2281)


def test_tightening_changes_no_optimum(seed, monkeypatch):
    form = FORMS[1 - seed % 2]
    best = exact(seed, form)
    loosen(monkeypatch)
    best.assert_equals(outcome_of(best.chain, "full-cbc" if seed % 4 < 2 else "full", shelf_life=form))


@pytest.mark.parametrize("form", ["indirect", "hybrid"])
def test_no_approximate_form_beats_the_exact_one(seed, form):
    best = exact(seed, form)
    best.assert_allows(outcome_of(best.chain, shelf_life=form))


def test_penalties_give_a_valid_plan(seed):
    form = FORMS[seed % 4]
    best = exact(seed, form)
    best.assert_allows(outcome_of(best.chain, "penalty", shelf_life=form, penalty_start=2000))


def test_decomposing_with_a_form_gives_a_valid_plan(seed, monkeypatch):
    """One stage of prices leaves the most for the models of single SKUs."""
    monkeypatch.setattr(Planner, "run", partialmethod(Planner.run, most_stages=1))
    form = FORMS[1 + seed % 3]
    best = exact(seed, form)
    best.assert_allows(outcome_of(best.chain, "prices", shelf_life=form, gap=0.01))


def test_improving_a_poor_plan_keeps_it_valid(seed):
    """Prices leave little to improve on chains this small, so this starts from set-ups picked at random."""
    form = FORMS[(seed + 1) % 4]
    best = exact(seed, form)
    network = best.network
    opened = np.random.default_rng(seed).random(len(network.sources)) < 0.4
    if poor := exact_flows(network, Limits(), opened, Deadline()):
        options = MethodOptions(gap=0, threads=1, shelf_life=form)
        outcome = improve(network, Outcome("prices", poor, "finished"), options, Deadline(), ignore_progress, Limits())
        assert best.cost_of(outcome.solution) <= best.cost_of(poor) + NOISE


def test_freezing_the_first_weeks_of_the_best_plan_costs_nothing(seed):
    best = exact(seed, "direct")
    if plan := best.outcome.solution:
        facts, weeks = best.report.facts, range(1, best.chain.weeks + 1)
        rows = zip(*(column.tolist() for column in vars(plan.production).values()), strict=True)
        made = {(facts.skus[k], facts.sites[f], facts.lines[line], week): amount for k, f, line, week, amount in rows}
        earlier = EarlierPlan(Path("earlier"), weeks, made, {}, [], {})
        chain, _ = frozen(best.chain, earlier, 1 + seed % 3)
        best.assert_equals(outcome_of(chain, shelf_life="direct", start=earlier.as_start(chain)))


def test_calendar_weeks_are_only_other_names(seed):
    """Each week is given as an ISO week or a date in it, across the turn of a year that has a week 53."""
    data = random_data(seed, longest=longest(seed)) | {"first_week": "2026-W51"}
    numbered = instance_from(data, Chain)
    for at, row in enumerate(row for table in data.values() if isinstance(table, list) for row in table):
        for column in row.keys() & {"week", "made", "best_before"}:
            day = date(2026, 12, 14) + timedelta(weeks=row[column] - 1, days=at % 7)
            row[column] = day.strftime("%G-W%V") if at % 2 else day.isoformat()
    assert instance_sha256(instance_from(data, Chain)) == instance_sha256(numbered)


def test_a_plan_without_ages_can_be_replayed_with_them(seed):
    """Only what a factory sends on a lane that outlasts it cannot be put right."""
    best = exact(seed, "direct")
    if ignoring := exact(seed, "none").outcome.solution:
        replayed = replay(Draft.of(best.network, ignoring))[0].plan("direct")
        broken = check(best.chain, replayed).broken
        assert all(re.search(r"from F\d .* has expired when it arrives", rule) for rule in broken)
        if not broken:
            best.cost_of(replayed)
