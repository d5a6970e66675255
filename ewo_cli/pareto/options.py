"""The options of `ewo pareto`."""

from __future__ import annotations

from pydantic import Field

from ewo_cli.planning.options import MethodOptions


class FrontOptions(MethodOptions):
    time_limit: float = Field(3600, gt=0, description="Seconds of wall time, reading and writing included.")
    points: int = Field(26, ge=2, le=1000, description="Evenly spaced impact limits, both ends included.")
    resume: bool = Field(False, description="Continue from the work folder of a stopped run.")
    cluster: str | None = Field(None, min_length=1, description="The address of a Dask scheduler.")
