"""`ewo schedule`"""

from pathlib import Path
from typing import Annotated, Any

from ewo_cli.cli.flags import option
from ewo_cli.cli.solving import solving_command
from ewo_cli.jobs.request import Request, Result

Objective = Annotated[str | None, option("NAME", "makespan, output, lateness or cost. Default: the instance's.")]
FreezeUntil = Annotated[
    str | None, option("TIME", "Keep that schedule's batches that started mixing before this hour, or date and time.")
]
Now = Annotated[str | None, option("TIME", "What that schedule began before then is history; the rest starts later.")]
ChangeCost = Annotated[
    float | None, option("X", "Count this, in the objective's units, for each run that changes its packer or place.")
]
Orders = Annotated[
    str | None, option("NAME", "Under rim, packers' product orders: best or free. Default: each in turn.")
]
Units = Annotated[float | None, option("N", "The plant's units in one of the plan's: 1000 for tonnes to kg.")]


@solving_command(time_limit=60, gap=0.0001, methods="auto, cp, anneal, rim, rim-fix, stn, stn-dedicated")
def schedule(
    request: Request,
    objective: Objective = None,
    from_: Annotated[Path | None, option("DIR", "Start from the schedule in this result folder.", "--from")] = None,
    now: Now = None,
    change_cost: ChangeCost = None,
    freeze_until: FreezeUntil = None,
    plan: Annotated[Path | None, option("DIR", "Take the demand from this plan's production.")] = None,
    factory: Annotated[str | None, option("NAME", "That plan's name for this plant.")] = None,
    week: Annotated[str | None, option("N", "That plan's week: its number, an ISO week or a date.", "--week")] = None,
    units: Units = None,
    orders: Orders = None,
    write_model: Annotated[Path | None, option("FILE", "Also write the method's PuLP model, as .lp or .mps.")] = None,
) -> Result[Any]:
    """Schedule a factory: which batch is mixed, aged and packed where and when."""
    from ewo_cli.jobs.schedule import run_schedule

    return run_schedule(request)
