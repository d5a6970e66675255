"""The options that every solving job has. Each problem adds its own in a subclass."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from ewo_cli.solvers.cores import usable_cores

SolverName = Literal["highs", "cbc"]


class SolveOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_limit: float = Field(gt=0, description="Seconds of wall time for the whole job, reading and writing included.")
    gap: float = Field(ge=0, le=1, description="Stop once the proved gap is this small.")
    solver: SolverName | None = Field(None, description="The solver of the PuLP models; HiGHS unless named.")
    threads: int = Field(default_factory=usable_cores, ge=1, le=1024, description="Cores to use; all by default.")
    seed: int = Field(0, ge=0, lt=2**31, description="One thread and one seed give one result.")
    strict: bool = Field(False, description="Treat warnings as errors.")
    scale: dict[str, float] = Field(default_factory=dict, description="Factors by TABLE.COLUMN, for a what-if.")

    @field_validator("scale", mode="before")
    @classmethod
    def _factors(cls, given: Any) -> Any:
        """From a mapping, or from texts such as demand.quantity=1.1."""
        if isinstance(given, Mapping):
            given = [f"{target}={factor}" for target, factor in given.items()]
        factors: dict[str, float] = {}
        for text in given if isinstance(given, list | tuple) else [given]:
            target, _, factor = (part.strip() for part in str(text).partition("="))
            if "." not in target or not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", factor):
                raise ValueError(f"{text!r} must read TABLE.COLUMN=FACTOR, such as demand.quantity=1.1")
            if target in factors:
                raise ValueError(f"names {target} twice. Keep one")
            factors[target] = float(factor)
        return factors
