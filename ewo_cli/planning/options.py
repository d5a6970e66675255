"""The options of `ewo plan`."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from pydantic import Field

from ewo_cli.solvers.options import SolveOptions

Method = Literal["auto", "prices", "full", "penalty"]
ShelfLife = Literal["none", "direct", "indirect", "hybrid"]


class PlanOptions(SolveOptions):
    time_limit: float = Field(600, gt=0, description="Seconds of wall time, reading and writing included.")
    gap: float = Field(0.01, ge=0, le=1, description="Stop once the proved gap is this small.")
    method: Method = Field("auto", description="The best for the instance, unless named.")
    shelf_life: ShelfLife | None = Field(
        None, description="`none` ignores it; the others are its forms in a PuLP model. Default: respect it exactly."
    )
    warehouse_share: float | None = Field(
        None, ge=0, le=1, description="Under `indirect`, the warehouses' part of the shelf life."
    )
    penalty_start: float = Field(0.05, gt=0, description="The penalty method's first base penalty, per unit.")
    penalty_growth: float = Field(0.5, gt=0, description="The fraction by which it rises after each pass.")
    penalty_factor: float = Field(1.0, ge=0, description="F: a limit's surcharge is base x F x excess / limit.")
    write_model: Path | None = Field(None, description="Write the full model to this .lp or .mps file.")
