"""`ewo simulate`"""

from pathlib import Path
from typing import Annotated, Any

from ewo_cli.cli.flags import option
from ewo_cli.cli.plan import ShelfLife
from ewo_cli.cli.solving import solving_command
from ewo_cli.jobs.request import Request, Result


@solving_command(time_limit=330, gap=0.01, methods="auto, prices, full, penalty")
def simulate(
    request: Request,
    weeks: Annotated[int | None, option("N", "Weeks to live through. Default: 13, if the forecast lasts.")] = None,
    runs: Annotated[int | None, option("N", "How often, each time with other luck. Default: 8.")] = None,
    forecast_error: Annotated[
        float | None, option("X", "The standard deviation of actual over forecast, for SKUs that have none.")
    ] = None,
    actuals: Annotated[
        Path | None, option("FILE", "A back-test: one run on what was really ordered, in the form of demand.")
    ] = None,
    fill_rate: Annotated[
        float | None,
        option("FRACTION", "Seek cheap safety stocks that deliver this share on time. The time limit is then 1500."),
    ] = None,
    freeze_weeks: Annotated[int | None, option("N", "Each plan keeps the last one's production in N weeks.")] = None,
    change_cost: Annotated[
        float | None, option("X", "Each plan counts X for a set-up that it changes in the firm weeks. Default: 0.")
    ] = None,
    firm_weeks: Annotated[int | None, option("N", "The first N weeks of each plan are firm. Default: 8.")] = None,
    days: Annotated[int | None, option("N", "As --weeks, for a chain in days. Default: 13.")] = None,
    freeze_days: Annotated[int | None, option("N", "As --freeze-weeks, for a chain in days.")] = None,
    firm_days: Annotated[int | None, option("N", "As --firm-weeks, for a chain in days. Default: 8.")] = None,
    cluster: Annotated[str | None, option("ADDRESS", "Plan on this Dask scheduler's workers.")] = None,
    shelf_life: ShelfLife = None,
) -> Result[Any]:
    """Live through the weeks with a forecast that errs, planning again in each: the fill rate, waste and cost."""
    from ewo_cli.jobs.simulate import run_simulate

    return run_simulate(request)
