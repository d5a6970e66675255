"""The options of `ewo simulate`."""

from __future__ import annotations

from typing import Any, Self

from pydantic import Field, model_validator

from ewo_cli.planning.options import MethodOptions, PlanOptions, periods_of

_SECONDS_WITH_FILL_RATE = 1500


class SimulationOptions(MethodOptions):
    time_limit: float = Field(330, gt=0, description="Seconds of wall time, which all the plans share.")
    weeks: int = Field(13, ge=1, description="The weeks to live through, as far as the forecast lasts.")
    runs: int = Field(8, ge=1, le=10_000, description="How often, each time with other luck.")
    actuals: Any = Field(None, exclude=True, description="A back-test: one run, on what was really ordered.")
    forecast_error: float | None = Field(None, ge=0, le=10, description="For the SKUs that have none.")
    fill_rate: float | None = Field(None, gt=0, lt=1, description="Seek cheap safety stocks that deliver this.")
    change_cost: float = Field(0, ge=0, le=1e15, description="Counted for each set-up that a new plan changes.")
    firm_weeks: int = Field(8, ge=0, description="In this many first weeks.")
    freeze_weeks: int = Field(0, ge=0, description="Production in this many first weeks stays as last planned.")
    days: int | None = Field(None, ge=1, description="In place of `weeks`, for a chain in days.")
    firm_days: int | None = Field(None, ge=0, description="In place of `firm_weeks`, for a chain in days.")
    freeze_days: int | None = Field(None, ge=0, description="In place of `freeze_weeks`, for a chain in days.")
    cluster: str | None = Field(None, min_length=1, description="The address of a Dask scheduler.")

    @model_validator(mode="before")
    @classmethod
    def _a_search_takes_longer(cls, given: Any) -> Any:
        return {"time_limit": _SECONDS_WITH_FILL_RATE, **given} if given.get("fill_rate") else given

    @model_validator(mode="after")
    def _all_have_an_effect(self) -> Self:
        if self.actuals is not None and self.fill_rate is None:
            if self.runs > 1 and "runs" in self.model_fields_set:
                raise ValueError("--actuals gives one run, on what was really ordered. Leave out --runs.")
            if self.forecast_error is not None:
                raise ValueError("--forecast-error has no effect with --actuals, unless --fill-rate is given.")
        if self.change_cost and self.method == "penalty":
            raise ValueError("--method penalty cannot model --change-cost. Use --freeze-weeks to hold the first weeks.")
        if self.change_cost and 0 in (self.firm_weeks, self.firm_days):
            raise ValueError(f"--change-cost has no effect with --firm-{'days' if self.firm_weeks else 'weeks'} 0.")
        return self

    def for_each_plan(self, in_days: bool) -> PlanOptions:
        """Gives them with their weeks in the chain's own periods."""
        method = PlanOptions(**{name: getattr(self, name) for name in MethodOptions.model_fields})
        steady = {name: periods_of(self, name, in_days) for name in ("freeze_weeks", "firm_weeks")}
        return method.model_copy(update={**steady, "change_cost": self.change_cost})
