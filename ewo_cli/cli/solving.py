"""What all solving commands share: their flags, --config, progress, the closing line and the exit code."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ewo_cli.cli.flags import InstanceArgument, Json, Quiet, Scale, Set, Strict, option, settings_from
from ewo_cli.cli.process import Process
from ewo_cli.cli.progress import showing_progress
from ewo_cli.cli.terminal import Exit, deliver_json, note, say, standing, warn
from ewo_cli.jobs.request import Request, Result, result_of

Command = Callable[..., Result[Any]]

_STOPS = {"time": "the time limit", "signal": "a signal"}


def _shared_flags(command: str, time_limit: float, gap: float, methods: str) -> list[inspect.Parameter]:
    def flags(
        context: typer.Context,
        instance: InstanceArgument = None,
        out: Annotated[Path | None, option("DIR", f"The result folder. Default: results/NAME/{command}.")] = None,
        time_limit: Annotated[
            float | None, option("SECONDS", f"Wall time of the whole command, bar compiling. Default: {time_limit:g}.")
        ] = None,
        gap: Annotated[
            float | None, option("FRACTION", f"Stop once the proved gap is this small. Default: {gap:g}.")
        ] = None,
        method: Annotated[str | None, option("NAME", f"One of {methods}. Default: auto.")] = None,
        solver: Annotated[str | None, option("highs|cbc", "The solver of the PuLP models. Default: highs.")] = None,
        threads: Annotated[int | None, option("N", "Cores to use. Default: all.")] = None,
        seed: Annotated[int | None, option("N", "One thread and one seed give one result. Default: 0.")] = None,
        config: Annotated[
            str | None, option("FILE", "YAML that holds options, or the preset quick or overnight. A flag wins.")
        ] = None,
        settings: Set = None,
        scale: Scale = None,
        strict: Strict = None,
        quiet: Quiet = False,
        json: Json = False,
    ) -> None: ...

    return list(inspect.signature(flags).parameters.values())


def solving_command(*, time_limit: float, gap: float, methods: str) -> Callable[[Command], Callable[..., None]]:
    """Turns `def name(request, own flags...) -> Result` into a command with the shared flags as well.

    Each own flag defaults to None. If it is given, it arrives in `request.options` under its parameter's name, less
    a trailing underscore (`from_`). The arguments here are for the help text; the job's options hold the defaults.
    """

    def decorate(job: Command) -> Callable[..., None]:
        def command(context: typer.Context, **flags: Any) -> None:
            raise typer.Exit(_run(job, context.obj, flags))

        own = list(inspect.signature(job, eval_str=True).parameters.values())[1:]
        parameters = [*_shared_flags(job.__name__, time_limit, gap, methods), *own]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        command.__name__, command.__doc__ = job.__name__, job.__doc__
        return command

    return decorate


def _run(job: Command, process: Process, flags: dict[str, Any]) -> Exit:
    from ewo_cli.jobs.options import read_config

    instance, config, settings = flags.pop("instance"), flags.pop("config"), settings_from(flags.pop("settings"))
    options = read_config(config, job.__name__) if config else {}
    quiet, json = (options.pop(name, False) | flags.pop(name) for name in ("quiet", "json"))
    options |= {name.removesuffix("_"): value for name, value in flags.items() if value is not None}
    settings = options.pop("set", {}) | settings
    out = Path(options.pop("out")).expanduser() if "out" in options else None
    with showing_progress(process.started, quiet) as on_progress:
        request = Request(
            instance,
            options,
            settings,
            out,
            always_writes=True,
            on_progress=on_progress,
            on_warning=(lambda warning: None) if quiet else warn,
            signals=process.searching,
            started=process.started,
        )
        result = result_of(job, request)
    if json:
        deliver_json(result.summary)
    if result.solution is None:
        for warning in result.warnings if quiet else ():  # no summary.json will hold them, and one may be the cause
            warn(warning)
        note("\n".join([f"error: {_why_none(result)}", *(f"  {reason}" for reason in result.reasons)]))
        return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SOLUTION
    if not (quiet or json):
        say(f"{result.text.rstrip()}\n\n{_closing(result)}".lstrip("\n"))
    return Exit.OK


def _why_none(result: Result[Any]) -> str:
    if result.status == "infeasible":
        return "infeasible: no solution can keep all the rules."
    if result.stopped_by == "time":
        return "the time limit came before any solution. Give a longer --time-limit."
    return "stopped by a signal before any solution." if result.stopped_by == "signal" else "no solution was found."


def _closing(result: Result[Any]) -> str:
    figures = standing(result.objective, result.bound, result.gap, "objective")
    stop = f", stopped by {_STOPS[result.stopped_by]}" if result.stopped_by in _STOPS else ""
    return (
        f"{result.status.capitalize()}: {figures}{', no bound' if result.bound is None else ''}\n"
        f"Method {result.summary['method']}, {result.summary['seconds']:.1f} s{stop}. Written to {result.folder}"
    )
