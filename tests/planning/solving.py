"""Solve a chain with a named method, and check the plan."""

import numpy as np

from ewo_cli.planning.check import check
from ewo_cli.planning.milp import build, flows
from ewo_cli.planning.network.arrays import NEVER, Limits
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solve import solve
from ewo_cli.solvers.deadline import Deadline

METHODS = {
    "full": {"method": "full"},
    "full-cbc": {"method": "full", "solver": "cbc"},
    "prices": {"method": "prices"},
    "penalty": {"method": "penalty", "penalty_start": 5, "penalty_growth": 2},
}


def outcome_of(chain, method="full", limits=None, start=None, **options):
    options = MethodOptions(**{"gap": 0, "threads": 1} | METHODS[method] | options)
    return solve(chain, options, Deadline(), limits=limits or Limits(), start=start)


def solved(chain, method="full", **options):
    """The plan and its report."""
    outcome = outcome_of(chain, method, **options)
    assert outcome.solution, outcome
    report = check(chain, outcome.solution)
    assert report.broken == []
    if outcome.bound is not None:
        figure = report.impact if options.get("limits", Limits()).minimise == "impact" else report.objective
        assert outcome.bound <= figure + 1e-6 * max(1, abs(figure))
    return outcome.solution, report


def loosen(monkeypatch):
    """The full model without covers or pooled ages. Lots fill their hours, and orders are beyond any tiny chain's."""
    monkeypatch.setattr(build.Covers, "add", lambda self, flows, sources: None)
    monkeypatch.setattr(
        build, "useful_amounts", lambda network, bill: (network.sources.most, np.full(len(network.supplies), 5e3))
    )
    monkeypatch.setattr(flows, "ageless_from", lambda network, sku: (NEVER, 0))
