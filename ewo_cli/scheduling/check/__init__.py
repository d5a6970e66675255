"""The rules of a schedule, checked without a solver. This is the one place that computes a schedule's objective.

It is a second opinion, so it works out calendars, recipes, changeovers, needs and quantities from the plant's rows.
"""

from ewo_cli.scheduling.check.checker import Checker, check
from ewo_cli.scheduling.check.report import BatchResult, ChangeoverDone, DrawDone, OrderResult, ProductResult, Report

__all__ = ["BatchResult", "ChangeoverDone", "Checker", "DrawDone", "OrderResult", "ProductResult", "Report", "check"]
