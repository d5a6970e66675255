"""`ewo schedule`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ewo_cli.cli.solving import solving_command
from ewo_cli.jobs.request import Request, Result


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Objective = Annotated[str | None, _option("NAME", "makespan, output or lateness. Default: the instance's.")]
FreezeUntil = Annotated[
    str | None, _option("TIME", "Keep that schedule's batches that started mixing before this hour, or date and time.")
]
Orders = Annotated[
    str | None, _option("NAME", "Under rim, packers' product orders: best or free. Default: each in turn.")
]
Units = Annotated[float | None, _option("N", "The plant's units in one of the plan's: 1000 for tonnes to kg.")]


@solving_command(time_limit=60, gap=0.0001, methods="auto, cp, anneal, rim, rim-fix, stn, stn-dedicated")
def schedule(
    request: Request,
    objective: Objective = None,
    from_: Annotated[Path | None, _option("DIR", "Start from the schedule in this result folder.", "--from")] = None,
    freeze_until: FreezeUntil = None,
    plan: Annotated[Path | None, _option("DIR", "Take the demand from this plan's production.")] = None,
    factory: Annotated[str | None, _option("NAME", "That plan's name for this plant.")] = None,
    week: Annotated[str | None, _option("N", "That plan's week: its number, an ISO week or a date.", "--week")] = None,
    units: Units = None,
    orders: Orders = None,
    write_model: Annotated[Path | None, _option("FILE", "Also write the method's PuLP model, as .lp or .mps.")] = None,
) -> Result[Any]:
    """Schedule a factory: which batch is mixed, aged and packed where and when."""
    from ewo_cli.jobs.schedule import run_schedule

    return run_schedule(request)
