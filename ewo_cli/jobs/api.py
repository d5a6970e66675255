"""The Python interface. Each function imports its job when it is called, so `import ewo_cli` is instant."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ewo_cli.jobs.request import Request, Result, Source, Verdict, result_of
from ewo_cli.solvers.outcome import OnProgress, ignore_progress

if TYPE_CHECKING:
    from ewo_cli.files.schema import Instance
    from ewo_cli.pareto.front import Front
    from ewo_cli.planning.solution import Plan
    from ewo_cli.scheduling.solution import Schedule


def _request(
    instance: Source,
    out: str | Path | None,
    settings: Mapping[str, Any] | None,
    on_progress: OnProgress,
    options: Mapping[str, Any],
) -> Request:
    given = {name.removesuffix("_"): value for name, value in options.items() if value is not None}
    return Request(instance, given, settings or {}, None if out is None else Path(out), on_progress=on_progress)


def load(instance: Source, *, settings: Mapping[str, Any] | None = None) -> Instance:
    """Reads and validates a factory or a supply chain, to look at or to solve more than once."""
    from ewo_cli.jobs.kinds import load_any

    return load_any(instance, settings)


def schedule(
    instance: Source,
    *,
    out: str | Path | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: OnProgress = ignore_progress,
    **options: Any,
) -> Result[Schedule]:
    """As `ewo schedule`, whose other flags are `options` (`--from` is `from_`). Writes only if `out` is given."""
    request = _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options})
    from ewo_cli.jobs.schedule import run_schedule

    return result_of(run_schedule, request)


def plan(
    instance: Source,
    *,
    out: str | Path | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: OnProgress = ignore_progress,
    **options: Any,
) -> Result[Plan]:
    """As `ewo plan`, whose other flags are `options` (`--from` is `from_`). Writes only if `out` is given."""
    request = _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options})
    from ewo_cli.jobs.plan import run_plan

    return result_of(run_plan, request)


def pareto(
    instance: Source,
    *,
    out: str | Path | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: OnProgress = ignore_progress,
    **options: Any,
) -> Result[Front]:
    """As `ewo pareto`, whose other flags are `options`. Without `out`, the plans are in `solution.plans`."""
    request = _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options})
    from ewo_cli.jobs.pareto import run_pareto

    return result_of(run_pareto, request)


def check(
    instance: Source,
    result: str | Path | None = None,
    *,
    shelf_life: str | None = None,
    settings: Mapping[str, Any] | None = None,
    scale: Mapping[str, float] | list[str] | None = None,
    strict: bool = False,
) -> Verdict:
    """As `ewo check`: validates an instance and, if given its folder, a result."""
    from ewo_cli.jobs.check import run_check

    return run_check(
        instance, None if result is None else Path(result), shelf_life, settings or {}, strict, scale or {}
    )
