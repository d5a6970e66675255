"""The hand-solved cases on the kernels alone."""

import pytest

from ewo_cli.planning.network.compile import compile_network
from tests.planning.cases import CHAIN_RULES, OPERATIONS, RULES
from tests.planning.chains import tiny
from tests.planning.lagrangian.running import planned, report_of
from tests.planning.level_cases import LEVEL_RULES

CASES = RULES | OPERATIONS | CHAIN_RULES | LEVEL_RULES


@pytest.mark.parametrize("case", CASES)
def test_the_search_finds_the_least_cost_and_the_bound_stays_below_it(case):
    changes, cost = CASES[case]
    chain = tiny(**changes)
    planner = planned(compile_network(chain, chain.has_age_limits), stages=3, gap=1e-3)
    assert report_of(planner).objective == pytest.approx(cost, rel=0.005, abs=0.05)
    assert planner.ascent.bound.value <= cost + 1e-9 * abs(cost) + 1e-9
