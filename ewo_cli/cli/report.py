from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ewo_cli.cli.flags import Quiet
from ewo_cli.cli.terminal import Exit, note, say, warn


@contextmanager
def broken_rules_exit() -> Iterator[None]:
    """With the code that `ewo check` gives for them."""
    from ewo_cli.reports.results import BrokenResultError

    try:
        yield
    except BrokenResultError as error:
        note("error: " + "\nbroken: ".join(error.messages))
        raise typer.Exit(Exit.INFEASIBLE) from None


def report(
    result: Annotated[Path, typer.Argument(help="A result folder, or one point of a front. It may have been edited.")],
    excel: Annotated[bool, typer.Option("--excel", help="Also write report.xlsx, a formatted workbook.")] = False,
    quiet: Quiet = False,
) -> None:
    """Rebuild a result's report.html from its files, with no solver."""
    from ewo_cli.jobs.report import run_report

    with broken_rules_exit():
        paths, warnings = run_report(result, excel)
    if not quiet:
        for warning in warnings:
            warn(warning)
        say("\n".join(f"Wrote {path}" for path in paths))
