from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ewo_cli.cli.flags import InstanceArgument, Json, Quiet, Scale, Set, Strict, settings_from
from ewo_cli.cli.terminal import Exit, deliver_json, figure, note, say, warn
from ewo_cli.jobs.api import check as check_job
from ewo_cli.jobs.request import Verdict


def _figure_lines(figures: Mapping[str, Any], indent: str = "  ") -> Iterator[str]:
    for name, value in figures.items():
        label = indent + name.removesuffix("_time").replace("_", " ")
        if isinstance(value, Mapping):
            yield label
            yield from _figure_lines(value, indent + "  ")
        elif isinstance(value, float | int | str) and f"{name}_time" not in figures:
            yield f"{label:<30}{figure(value) if isinstance(value, float) else value:>18}"


def _table_lines(tables: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    yield f"  {'table':<18}{'rows':>10}{'quantity':>18}  {'first':<18}last"
    for name, table in tables.items():
        quantity = f"{table['quantity']:,.10g}" if "quantity" in table else ""
        times = f"{table.get('first', ''):<18}{table.get('last', '')}"
        yield f"  {name:<18}{table['rows']:>10,}{quantity:>18}  {times}".rstrip()


def _lines(verdict: Verdict) -> Iterator[str]:
    yield f"{verdict.name} is a valid instance for `ewo {verdict.kind}`."
    if verdict.objective is None:
        yield from _table_lines(verdict.tables)
        dropped = (place for table in verdict.tables.values() for place in table.get("subtotals", ()))
        yield from (f"left out as a subtotal: {place}" for place in dropped)
    else:
        yield from _figure_lines({"objective": float(verdict.objective), **verdict.figures})
        yield from (f"broken: {rule}" for rule in verdict.broken)
        yield "The result keeps every rule." if verdict.valid else "The result is not valid."


def check(
    instance: InstanceArgument = None,
    result: Annotated[Path | None, typer.Argument(help="A result folder, which may have been edited.")] = None,
    shelf_life: Annotated[
        str | None,
        typer.Option(metavar="none|direct", help="Judge a plan under this rule, not the one it was made with."),
    ] = None,
    settings: Set = None,
    scale: Scale = None,
    strict: Strict = None,
    quiet: Quiet = False,
    json: Json = False,
) -> None:
    """Validate an instance, and a result against it, with no solver."""
    verdict = check_job(
        instance, result, shelf_life=shelf_life, settings=settings_from(settings), scale=scale, strict=bool(strict)
    )
    for warning in () if quiet else verdict.warnings:
        warn(warning)
    if json:
        fields = asdict(verdict)
        deliver_json({"valid": verdict.valid, **fields.pop("figures"), **fields})
    elif not quiet:
        say("\n".join(_lines(verdict)))
    elif verdict.broken:
        note("\n".join(f"broken: {rule}" for rule in verdict.broken))
    raise typer.Exit(Exit.OK if verdict.valid else Exit.INFEASIBLE)
