"""`ewo pareto`"""

from typing import Annotated, Any

import typer

from ewo_cli.cli.flags import option
from ewo_cli.cli.plan import Decompose, PenaltyFactor, PenaltyGrowth, PenaltyStart, ShelfLife, WarehouseShare
from ewo_cli.cli.solving import solving_command
from ewo_cli.jobs.request import Request, Result


@solving_command(time_limit=3600, gap=0.01, methods="auto, prices, full, penalty")
def pareto(
    request: Request,
    points: Annotated[int | None, option("N", "Evenly spaced impact limits, both ends included. Default: 26.")] = None,
    resume: Annotated[bool | None, typer.Option("--resume", help="Continue a stopped run of the same input.")] = None,
    cluster: Annotated[str | None, option("ADDRESS", "Solve on this Dask scheduler's workers.")] = None,
    shelf_life: ShelfLife = None,
    decompose: Decompose = None,
    warehouse_share: WarehouseShare = None,
    penalty_start: PenaltyStart = None,
    penalty_growth: PenaltyGrowth = None,
    penalty_factor: PenaltyFactor = None,
) -> Result[Any]:
    """Trade cost against environmental impact: a whole plan at each step from the cheapest to the greenest."""
    from ewo_cli.jobs.pareto import run_pareto

    return run_pareto(request)
