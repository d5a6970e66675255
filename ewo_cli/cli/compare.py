from pathlib import Path
from typing import Annotated

import typer

from ewo_cli.cli.flags import Quiet
from ewo_cli.cli.report import broken_rules_exit
from ewo_cli.cli.terminal import say, warn


def compare(
    results: Annotated[list[Path], typer.Argument(help="Two or more result folders. The first is the base.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the page.")] = Path("compare.html"),
    quiet: Quiet = False,
) -> None:
    """Show results side by side, and what changed most."""
    from ewo_cli.jobs.compare import run_compare
    from ewo_cli.reports.compare.text import comparison_text

    with broken_rules_exit():
        page = run_compare(results, out)
    if not quiet:
        for finding in page.findings:
            if finding.tone == "warn":
                warn(f"{finding.headline} {finding.detail}")
        say(f"{comparison_text(page)}\nWrote {out}")
