"""The Python interface. Each function imports its job when it is called, so `import ewo_cli` is instant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ewo_cli.jobs.request import Report, Request, Result, Source, Verdict, result_of
from ewo_cli.solvers.outcome import OnProgress, ignore_progress

if TYPE_CHECKING:
    from ewo_cli.files.schema import Instance
    from ewo_cli.pareto.front import Front
    from ewo_cli.planning.solution import Plan
    from ewo_cli.scheduling.solution import Schedule
    from ewo_cli.simulation.figures import Simulation


@contextmanager
def _request(
    instance: Source,
    out: str | Path | None,
    settings: Mapping[str, Any] | None,
    on_progress: OnProgress,
    options: Mapping[str, Any],
) -> Iterator[Request]:
    """An option that names a result folder may be a `Result`."""
    given = {name.removesuffix("_"): value for name, value in options.items() if value is not None}
    request = Request(instance, given, settings or {}, None if out is None else Path(out), on_progress=on_progress)
    with ExitStack() as folders:
        for name, value in given.items():
            if isinstance(value, Result):
                from ewo_cli.jobs.in_memory import folder_of

                given[name] = folders.enter_context(folder_of(value))
        yield request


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
    with _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options}) as request:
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
    with _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options}) as request:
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
    with _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options}) as request:
        from ewo_cli.jobs.pareto import run_pareto

        return result_of(run_pareto, request)


def simulate(
    instance: Source,
    *,
    out: str | Path | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: OnProgress = ignore_progress,
    **options: Any,
) -> Result[Simulation]:
    """As `ewo simulate`, whose other flags are `options`. Writes only if `out` is given."""
    with _request(instance, out, settings, on_progress, {"time_limit": time_limit, "gap": gap, **options}) as request:
        from ewo_cli.jobs.simulate import run_simulate

        return result_of(run_simulate, request)


def roll(result: Result[Any] | str | Path, *, out: str | Path | None = None, **options: Any) -> Instance:
    """As `ewo roll`, whose flags are `options`. Gives the next instance, and writes it only if `out` is given."""
    import tempfile

    from ewo_cli.jobs.in_memory import folder_of
    from ewo_cli.jobs.roll import run_roll

    with folder_of(result) as folder, tempfile.TemporaryDirectory(prefix="ewo-") as home:
        rolled = run_roll(folder, Path(out or Path(home, "next")), options)
    rolled.instance._warnings = (*rolled.warnings, *rolled.instance.warnings)
    return rolled.instance


def check(
    instance: Source,
    result: Result[Any] | str | Path | None = None,
    *,
    shelf_life: str | None = None,
    settings: Mapping[str, Any] | None = None,
    scale: Mapping[str, float] | list[str] | None = None,
    strict: bool = False,
) -> Verdict:
    """As `ewo check`: validates an instance and, if given, a result."""
    from ewo_cli.jobs.check import run_check
    from ewo_cli.jobs.in_memory import folder_of

    with nullcontext() if result is None else folder_of(result) as folder:
        return run_check(instance, folder, shelf_life, settings or {}, strict, scale or {})


def report(result: Result[Any] | str | Path, *, out: str | Path | None = None, excel: bool = False) -> Report:
    """As `ewo report`. A `Result` that was never written needs `out`, which becomes its folder."""
    from ewo_cli.files.problems import InputError
    from ewo_cli.files.summary import read_summary
    from ewo_cli.jobs.in_memory import own_folder, save
    from ewo_cli.jobs.report import run_report

    of_saving: list[str] = []
    if out is None:
        folder = own_folder(result) if isinstance(result, Result) else Path(result)
    elif isinstance(result, Result):
        save(result, folder := Path(out))
        of_saving = read_summary(folder)["warnings"][len(result.warnings) :]
    else:
        raise InputError("The report of a result folder is written into that folder. Leave out `out`.")
    if folder is None:
        raise InputError("This result has no folder of its own. Name one with `out`.")
    files, warnings = run_report(folder, excel)
    return Report(files, [*of_saving, *warnings])


def compare(
    *results: Result[Any] | str | Path | Sequence[Result[Any] | str | Path], out: str | Path | None = None
) -> Report:
    """As `ewo compare`: each result against the first. Writes the page only if `out` is given."""
    import tempfile

    from ewo_cli.jobs.compare import run_compare
    from ewo_cli.jobs.in_memory import folder_of
    from ewo_cli.reports.compare.text import comparison_text

    given = [one for each in results for one in ([each] if isinstance(each, Result | str | Path) else each)]
    with ExitStack() as stack:
        folders = [stack.enter_context(folder_of(one, f"result {number}")) for number, one in enumerate(given, 1)]
        page = run_compare(folders, Path(out or Path(stack.enter_context(tempfile.TemporaryDirectory()), "page.html")))
    warnings = [f"{finding.headline} {finding.detail}" for finding in page.findings if finding.tone == "warn"]
    return Report([] if out is None else [Path(out)], warnings, comparison_text(page))
