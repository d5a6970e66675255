"""Runs the planner for a number of stages, not a time, and without the exact LP or the full model after it."""

from contextlib import closing

from ewo_cli.planning.check import check
from ewo_cli.planning.lagrangian.planner import Planner
from ewo_cli.planning.lagrangian.problem import Goal, problem_of
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.milp.full import NO_LIMITS
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import ignore_progress


def planned(network, limits=NO_LIMITS, stages=2, threads=1, seed=0, start=None, gap=0.0):
    with closing(ThreadPool(network, threads)) as pool:
        planner = Planner(problem_of(network, Goal(limits)), pool, seed, Deadline())
        if start:
            planner.start_from(start)
        planner.run(gap, ignore_progress, stages)
    return planner


def report_of(planner):
    report = check(planner.problem.network.chain, planner.incumbent.best.plan)
    assert report.broken == []
    return report
