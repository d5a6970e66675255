"""The options of a scheduling run."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from ewo_cli.scheduling.instance import Objective
from ewo_cli.solvers.options import SolveOptions

Method = Literal["auto", "cp"]


class ScheduleOptions(SolveOptions):
    time_limit: float = Field(60.0, gt=0, description=SolveOptions.model_fields["time_limit"].description)
    gap: float = Field(0.0001, ge=0, le=1, description=SolveOptions.model_fields["gap"].description)
    method: Method = Field("auto", description="`auto` joins CP-SAT and annealing; `cp` is CP-SAT alone.")
    objective: Objective | None = Field(None, description="Replaces the instance's objective.")
