"""The options of a scheduling run."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from ewo_cli.scheduling.instance.schema import Objective
from ewo_cli.solvers.options import SolveOptions

Method = Literal["auto", "cp", "anneal", "rim", "rim-fix", "stn", "stn-dedicated"]
# The methods that are PuLP models, and so take --solver.
PULP_METHODS = ("rim", "rim-fix", "stn", "stn-dedicated")

# Understood once the instance is read, as it may be a date.
Text = Annotated[str, BeforeValidator(str)]


class ScheduleOptions(SolveOptions):
    model_config = ConfigDict(populate_by_name=True)

    time_limit: float = Field(60.0, gt=0, description=SolveOptions.model_fields["time_limit"].description)
    gap: float = Field(0.0001, ge=0, le=1, description=SolveOptions.model_fields["gap"].description)
    method: Method = Field(
        "auto", description="`auto` tries `cp` on a small plant, then `anneal`. The others are published models."
    )
    orders: Literal["best", "free"] | None = Field(
        None, description="Under `rim`, whether packers keep their best product orders. Default: best, then free."
    )
    write_model: Path | None = Field(None, description="Also write the method's first model to this .lp or .mps file.")
    objective: Objective | None = Field(None, description="Replaces the instance's objective.")
    earlier: Path | None = Field(None, alias="from", description="Start from the schedule in this result folder.")
    freeze_until: Text | None = Field(None, description="Its batches that started mixing before then stay as they are.")
    now: Text | None = Field(None, description="What it began before then is history. All else starts no sooner.")
    change_cost: float = Field(
        0.0, ge=0, le=1e12, description="What the search counts for each run that changes its packer or its place."
    )
    plan: Path | None = Field(None, description="Take the demand from the production in this plan's result folder.")
    factory: Text | None = Field(None, description="The plan's name for this plant.")
    week: Text | None = Field(None, description="The plan's week: its number, an ISO week or a date.")
    units: float = Field(1.0, gt=0, description="The plant's units in one of the plan's: 1000 for tonnes to kg.")

    @model_validator(mode="after")
    def _none_is_without_effect(self) -> Self:
        for flag, given in (("--solver", self.solver), ("--write-model", self.write_model)):
            if given and self.method not in PULP_METHODS:
                those = f"Those that use one: {', '.join(PULP_METHODS)}."
                raise ValueError(f"{flag} has no effect, as the method {self.method} uses no PuLP model. {those}")
        if self.write_model and self.write_model.suffix.lower() not in (".lp", ".mps"):
            raise ValueError("--write-model needs a file name that ends in .lp or .mps.")
        if self.orders and self.method != "rim":
            raise ValueError("--orders needs --method rim.")
        if self.freeze_until is not None and self.earlier is None:
            raise ValueError("--freeze-until needs --from, the schedule whose batches are to stay.")
        for flag, used in (("--now", self.now is not None), ("--change-cost", self.change_cost > 0)):
            if used and self.earlier is None:
                raise ValueError(f"{flag} needs --from, the result folder of the earlier schedule.")
        if self.now is not None and self.freeze_until is not None:
            raise ValueError("Give --now or --freeze-until, not both. With --now, pin the later rows that must stay.")
        if self.plan and (self.factory is None or self.week is None):
            raise ValueError("--plan needs both --factory and --week.")
        if self.plan is None and (self.factory is not None or self.week is not None or self.units != 1):
            raise ValueError("--factory, --week and --units need --plan, the result folder of a plan.")
        return self
