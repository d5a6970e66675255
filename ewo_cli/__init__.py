"""Factory schedules and supply plans with a proved gap. The names listed here are the whole Python interface."""

from ewo_cli.files.problems import InputError
from ewo_cli.jobs.api import check, load, plan, schedule
from ewo_cli.jobs.request import Result, Verdict
from ewo_cli.solvers.outcome import Progress
from ewo_cli.version import VERSION as __version__

__all__ = ["InputError", "Progress", "Result", "Verdict", "__version__", "check", "load", "plan", "schedule"]
