"""The kernels' own plans and bounds on tiny random chains, without the exact LP that polishes such small plans."""

import math
import os
from dataclasses import replace

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.planning.check import check
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.lagrangian.parameters import STAGES
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from tests.planning.chains import random_chain, random_data
from tests.planning.lagrangian.running import planned, report_of
from tests.planning.solving import outcome_of

SEEDS = range(int(os.environ.get("EWO_RANDOM_CHAINS", "20")))


@pytest.mark.parametrize("shelf_life", ["none", "direct"])
@pytest.mark.parametrize(("seed", "levels"), [(seed, False) for seed in SEEDS] + [(seed, True) for seed in SEEDS[::2]])
def test_there_is_a_plan_whenever_the_full_model_has_one_and_the_optimum_lies_between(seed, levels, shelf_life):
    chain = random_chain(seed, real=seed % 4 > 0, longest=4, levels=levels, forced=not levels or seed % 3 == 0)
    exact = outcome_of(chain, shelf_life=shelf_life)
    network = compile_network(chain, shelf_life != "none")
    planner = planned(network, stages=1 if exact.infeasible else 2)
    if exact.infeasible:
        assert planner.incumbent.best is None
        return
    optimum = check(chain, exact.solution).objective
    assert planner.ascent.bound.value <= optimum + 1e-9 * abs(optimum) + 1e-9
    if planner.incumbent.best is None:  # a run goes on for as long as this without a plan
        planner = planned(network, stages=STAGES.idle_stages + 1)
    assert report_of(planner).objective >= optimum - 1e-6 * abs(optimum) - 1e-6


@pytest.mark.parametrize("seed", [*SEEDS[:8], 452, 628, 634])  # the last three begin with more stock than fits
def test_without_forced_quantities_the_first_stage_has_a_plan(seed):
    data = random_data(seed, operations=False)
    # An ingredient's stock forces production where it does not fit its factory's store.
    data["initial_stock"] = [row for row in data.get("initial_stock", []) if not row["site"].startswith("F")]
    report_of(planned(compile_network(instance_from(data, Chain), ages=True), stages=1))


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_bound_holds_under_the_limits_of_the_front_and_shifts_to_others(seed):
    chain = random_chain(seed, forced=False, real=seed % 2 == 1, longest=4)
    cheapest = check(chain, outcome_of(chain, shelf_life="direct").solution)
    service = Limits(missed_sales=cheapest.unmet * 1.2 + 1, shortfall=cheapest.shortfall * 1.2 + 1)
    greenest = check(chain, outcome_of(chain, shelf_life="direct", limits=replace(service, minimise="impact")).solution)
    halfway = replace(service, impact=(cheapest.impact + greenest.impact) / 2 + 1e-6)
    planner = planned(compile_network(chain, ages=True), halfway, stages=2)
    bound = planner.ascent.bound
    for impact in (greenest.impact + 1e-6, halfway.impact, cheapest.impact + 1e-6):
        optimum = check(chain, outcome_of(chain, shelf_life="direct", limits=replace(service, impact=impact)).solution)
        shifted = bound.value - bound.impact_price * (impact - halfway.impact)
        assert shifted <= optimum.objective + 1e-7 * abs(optimum.objective) + 1e-6
    if planner.incumbent.best is None:  # a run goes on for as long as this without a plan
        planner = planned(compile_network(chain, ages=True), halfway, stages=STAGES.idle_stages + 1)
    report = report_of(planner)
    totals = report.impact, report.unmet, report.shortfall
    for total, limit in zip(totals, (halfway.impact, halfway.missed_sales, halfway.shortfall), strict=True):
        assert total <= limit * (1 + 1e-6) + 1e-6 < math.inf
