"""`ewo plan`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ewo_cli.cli.flags import option
from ewo_cli.cli.solving import solving_command
from ewo_cli.jobs.request import Request, Result

Decompose = Annotated[bool | None, typer.Option("--decompose", help="Short for --method prices.")]
ShelfLife = Annotated[
    str | None,
    option("NAME", "none ignores it. direct, indirect and hybrid are its forms in a PuLP model. Default: exact."),
]
WarehouseShare = Annotated[
    float | None,
    option("FRACTION", "Under indirect, the warehouses' part of the shelf life. Default: their part of all storage."),
]
PenaltyStart = Annotated[float | None, option("COST", "The penalty method's first penalty per unit. Default: 0.05.")]
PenaltyGrowth = Annotated[float | None, option("FRACTION", "Its rise after each pass. Default: 0.5.")]
PenaltyFactor = Annotated[float | None, option("F", "The weight of a limit's own surcharge. Default: 1.")]


@solving_command(time_limit=600, gap=0.01, methods="auto, prices, full, penalty")
def plan(
    request: Request,
    from_: Annotated[Path | None, option("DIR", "Start from the plan in this result folder.", "--from")] = None,
    freeze_weeks: Annotated[int | None, option("N", "Keep that plan's production in the first N weeks.")] = None,
    change_cost: Annotated[
        float | None, option("X", "Count X for each set-up added to or dropped from it in the firm weeks. Default: 0.")
    ] = None,
    firm_weeks: Annotated[int | None, option("N", "The first N weeks are firm. Default: 8.")] = None,
    freeze_days: Annotated[int | None, option("N", "As --freeze-weeks, for a chain in days.")] = None,
    firm_days: Annotated[int | None, option("N", "As --firm-weeks, for a chain in days. Default: 8.")] = None,
    max_impact: Annotated[
        float | None, option("X", "Keep the impact within X, and serve customers as well as the cheapest plan does.")
    ] = None,
    plant: Annotated[
        list[str] | None,
        option("FACTORY=INSTANCE", "Schedule its first weeks, and plan again until they fit. May be repeated."),
    ] = None,
    fit_weeks: Annotated[int | None, option("N", "With --plant, the first N weeks must fit. Default: 4.")] = None,
    units: Annotated[float | None, option("X", "The plants' units in one of the plan's: 1000 for t to kg.")] = None,
    shelf_life: ShelfLife = None,
    decompose: Decompose = None,
    warehouse_share: WarehouseShare = None,
    penalty_start: PenaltyStart = None,
    penalty_growth: PenaltyGrowth = None,
    penalty_factor: PenaltyFactor = None,
    write_model: Annotated[Path | None, option("FILE", "Also write the full model, as .lp or .mps.")] = None,
) -> Result[Any]:
    """Plan a supply chain: what to buy, make, move and store in each week, at the least cost."""
    from ewo_cli.jobs.plan import run_plan

    return run_plan(request)
