"""Factory schedules and supply plans with a proved gap. The names listed here are the whole Python interface."""

import importlib

from ewo_cli.version import VERSION as __version__

__all__ = [
    "InputError",
    "Progress",
    "Report",
    "Result",
    "Verdict",
    "__version__",
    "check",
    "compare",
    "load",
    "pareto",
    "plan",
    "report",
    "roll",
    "schedule",
    "simulate",
]

# Each is imported on first use: the command starts here too, and cannot catch a signal until this file has run.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ewo_cli.files.problems import InputError
    from ewo_cli.jobs.api import check, compare, load, pareto, plan, report, roll, schedule, simulate
    from ewo_cli.jobs.request import Report, Result, Verdict
    from ewo_cli.solvers.outcome import Progress
else:
    # Imported later, the subpackage would take the place of the function of the same name.
    importlib.import_module("ewo_cli.pareto")
    del globals()["pareto"]

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ewo_cli' has no attribute {name!r}")
        homes = {"InputError": "files.problems", "Progress": "solvers.outcome"}
        return getattr(importlib.import_module(f"ewo_cli.{homes.get(name, 'jobs.api')}"), name)

    def __dir__() -> list[str]:
        return __all__
