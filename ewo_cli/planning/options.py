"""The options of `ewo plan`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_serializer, field_validator, model_validator

from ewo_cli.files.day_wording import day_name
from ewo_cli.files.problems import InputError
from ewo_cli.solvers.options import SolveOptions

Method = Literal["auto", "prices", "full", "penalty"]
ShelfLife = Literal["none", "direct", "indirect", "hybrid"]

_PENALTY_OPTIONS = ("penalty_start", "penalty_growth", "penalty_factor")


class MethodOptions(SolveOptions):
    """How a chain is solved, for one plan or for many."""

    model_config = ConfigDict(populate_by_name=True)

    time_limit: float = Field(600, gt=0, description="Seconds of wall time, reading and writing included.")
    gap: float = Field(0.01, ge=0, le=1, description="Stop once the proved gap is this small.")
    method: Method = Field("auto", description="The best for the instance, unless named.")
    decompose: bool = Field(False, description="Short for the method `prices`.")
    shelf_life: ShelfLife | None = Field(
        None, description="`none` ignores it; the others are its forms in a PuLP model. Default: respect it exactly."
    )
    warehouse_share: float | None = Field(
        None, ge=0, le=1, description="Under `indirect`, the warehouses' part of the shelf life."
    )
    penalty_start: float = Field(0.05, gt=0, description="The penalty method's first base penalty, per unit.")
    penalty_growth: float = Field(0.5, gt=0, description="The fraction by which it rises after each pass.")
    penalty_factor: float = Field(1.0, ge=0, description="F: a limit's surcharge is base x F x excess / limit.")

    @model_validator(mode="before")
    @classmethod
    def _decompose_means_prices(cls, given: Any) -> Any:
        if str(given.get("decompose")).lower() in ("true", "yes") and given.get("method", "auto") == "auto":
            return {**given, "method": "prices"}
        return given

    @model_validator(mode="after")
    def _none_is_without_effect(self) -> Self:
        if self.decompose and self.method != "prices":
            raise ValueError(f"--decompose is short for --method prices, so it cannot go with --method {self.method}.")
        if self.warehouse_share is not None and self.shelf_life != "indirect":
            raise ValueError("--warehouse-share needs --shelf-life indirect.")
        for name in _PENALTY_OPTIONS:
            if self.method != "penalty" and getattr(self, name) != MethodOptions.model_fields[name].default:
                raise ValueError(f"--{name.replace('_', '-')} needs --method penalty.")
        return self


class PlanOptions(MethodOptions):
    write_model: Path | None = Field(None, description="Also write the full model to this .lp or .mps file.")
    earlier: Path | None = Field(None, alias="from", description="Start from the plan in this result folder.")
    freeze_weeks: int = Field(0, ge=0, description="Production in this many first weeks stays as in that plan.")
    change_cost: float = Field(0, ge=0, le=1e15, description="Counted for each set-up added to or dropped from it.")
    firm_weeks: int = Field(8, ge=0, description="In this many first weeks.")
    freeze_days: int | None = Field(None, ge=0, description="In place of `freeze_weeks`, for a chain in days.")
    firm_days: int | None = Field(None, ge=0, description="In place of `firm_weeks`, for a chain in days.")
    max_impact: float | None = Field(None, ge=0, description="One point of the cost-impact front, under this limit.")
    plant: dict[str, Any] = Field(default_factory=dict, description="By factory, the plant that the plan must fit.")
    fit_weeks: int = Field(4, ge=1, description="This many first weeks are scheduled.")
    units: float = Field(1.0, gt=0, description="The plants' units in one of the plan's: 1000 for tonnes to kg.")

    @field_validator("plant", mode="before")
    @classmethod
    def _plants(cls, given: Any) -> Any:
        """From a mapping, or from texts such as Dairy=plants/dairy."""
        if isinstance(given, Mapping):
            return {str(factory): source for factory, source in given.items()}
        plants: dict[str, Path] = {}
        for text in given if isinstance(given, list | tuple) else [given]:
            factory, _, source = (part.strip() for part in str(text).partition("="))
            if not factory or not source:
                raise ValueError(f"{text!r} must read FACTORY=INSTANCE, such as Dairy=plants/dairy")
            if factory in plants:
                raise ValueError(f"names {factory} twice. Keep one")
            plants[factory] = Path(source).expanduser()
        return plants

    @field_serializer("plant")
    def _named(self, plants: dict[str, Any]) -> dict[str, str]:
        """From Python, a plant may be an instance that has no file."""
        return {name: str(each) if isinstance(each, str | Path) else "from Python" for name, each in plants.items()}

    @model_validator(mode="after")
    def _fitting_has_a_plant(self) -> Self:
        if not self.plant and (given := self.model_fields_set & {"fit_weeks", "units"}):
            raise ValueError(f"--{min(given).replace('_', '-')} needs --plant, a factory and its plant.")
        if self.plant and self.max_impact is not None:
            raise ValueError(
                "--max-impact cannot go with --plant, whose corrections would change its limits on service."
            )
        return self

    @model_validator(mode="after")
    def _files_are_named(self) -> Self:
        for unit in ("weeks", "days"):
            if getattr(self, f"freeze_{unit}") and self.earlier is None:
                raise ValueError(f"--freeze-{unit} needs --from, the plan whose production is to stay.")
        for name in ("change_cost", "firm_weeks", "firm_days"):
            if self.earlier is None and getattr(self, name) != PlanOptions.model_fields[name].default:
                raise ValueError(f"--{name.replace('_', '-')} needs --from, the plan that is to stay put.")
        if self.change_cost and (self.method == "penalty" or self.max_impact is not None):
            other = "--method penalty" if self.method == "penalty" else "--max-impact"
            raise ValueError(f"{other} cannot model --change-cost. Use --freeze-weeks to hold the first weeks.")
        if self.change_cost and 0 in (self.firm_weeks, self.firm_days):
            raise ValueError(f"--change-cost has no effect with --firm-{'days' if self.firm_weeks else 'weeks'} 0.")
        if self.write_model and self.write_model.suffix.lower() not in (".lp", ".mps"):
            raise ValueError("--write-model needs a file name that ends in .lp or .mps.")
        return self

    def in_periods(self, in_days: bool) -> Self:
        """Gives the options with `freeze_weeks` and `firm_weeks` in the chain's own periods."""
        return self.model_copy(
            update={name: periods_of(self, name, in_days) for name in ("freeze_weeks", "firm_weeks")}
        )


def periods_of(options: BaseModel, name: str, in_days: bool) -> int:
    """Gives an option such as `firm_weeks`, or its twin `firm_days`, in a chain's own periods."""
    twin, weeks, is_given = day_name(name), getattr(options, name), name in options.model_fields_set
    flag, day_flag = (f"--{each.replace('_', '-')}" for each in (name, twin))
    if (days := getattr(options, twin)) is None:
        return 7 * weeks if in_days and is_given else weeks
    if not in_days:
        raise InputError(f"{day_flag} is for a chain in days, and this one is in weeks. Give {flag}.")
    if is_given:
        raise InputError(f"Give either {flag} or {day_flag}, not both.")
    return days
