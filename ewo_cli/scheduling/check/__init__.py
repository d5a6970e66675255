"""The rules of a schedule, checked without a solver. This is the one place that computes a schedule's objective.

It is a second opinion, so it works out calendars, changeovers and quantities from the plant's rows by itself.
"""

from ewo_cli.scheduling.check.checker import Checker, check
from ewo_cli.scheduling.check.report import ChangeoverDone, OrderResult, ProductResult, Report

__all__ = ["ChangeoverDone", "Checker", "OrderResult", "ProductResult", "Report", "check"]
