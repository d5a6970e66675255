"""Factory schedules and supply plans with a proved gap. The names listed here are the whole Python interface."""

# The subpackage comes first: imported later, it would take the place of the function of the same name.
import ewo_cli.pareto  # noqa: F401
from ewo_cli.files.problems import InputError
from ewo_cli.jobs.api import check, load, pareto, plan, schedule
from ewo_cli.jobs.request import Result, Verdict
from ewo_cli.solvers.outcome import Progress
from ewo_cli.version import VERSION as __version__

__all__ = ["InputError", "Progress", "Result", "Verdict", "__version__", "check", "load", "pareto", "plan", "schedule"]
