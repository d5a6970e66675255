"""`ewo roll`"""

from pathlib import Path
from typing import Annotated

import typer

from ewo_cli.cli.flags import Quiet, option
from ewo_cli.cli.report import broken_rules_exit
from ewo_cli.cli.terminal import say, warn


def roll(
    result: Annotated[Path, typer.Argument(help="The result folder of a plan or a schedule. It may have been edited.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the next instance.", show_default=False)],
    weeks: Annotated[int | None, option("N", "Of a plan: the weeks that have passed. Default: 1.")] = None,
    days: Annotated[int | None, option("N", "As --weeks, for a plan in days. Default: 1.")] = None,
    actuals: Annotated[
        Path | None, option("FILE", "Of a plan: what was really ordered in those weeks, in the form of demand.")
    ] = None,
    at: Annotated[
        str | None, option("TIME", "Of a schedule: when the next instance starts. Default: the end of the last task.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write the next instance, as if a result had been carried out."""
    from ewo_cli.jobs.roll import run_roll

    with broken_rules_exit():
        rolled = run_roll(result, out, {"weeks": weeks, "days": days, "actuals": actuals, "at": at})
    if not quiet:
        for warning in rolled.warnings:
            warn(warning)
        say(f"{rolled.text}\nWrote {out / 'instance.yaml'}".lstrip("\n"))
