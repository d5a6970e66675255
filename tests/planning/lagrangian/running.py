"""Runs the planner for a number of stages, not a time."""

from contextlib import closing

import pytest

from ewo_cli.planning.check import check
from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.layout import Goal, lay_out
from ewo_cli.planning.lagrangian.planner import Planner
from ewo_cli.planning.milp.full import NO_LIMITS
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import ignore_progress


def planned(network, limits=NO_LIMITS, stages=2, threads=1, seed=0, start=None, gap=0.0):
    with closing(Crew(network, threads)) as crew:
        planner = Planner(lay_out(network, Goal(limits)), crew, seed, start)
        planner.run(gap, Deadline(), ignore_progress, stages)
    return planner


def report_of(chain, planner):
    """The check's verdict on the best plan, which must be valid and cost what the planner says."""
    report = check(chain, planner.best.plan(planner.problem.network, planner.limit_prices()))
    assert report.broken == []
    assert (report.objective - report.costs["write_off"], report.impact) == pytest.approx(
        (planner.best.objective, planner.best.impact), 1e-6, 1e-4
    )
    return report
