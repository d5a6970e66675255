"""The subcommands of `ewo`."""

from typing import Annotated

import typer

from ewo_cli.cli.check import check
from ewo_cli.cli.compare import compare
from ewo_cli.cli.compile import compile_
from ewo_cli.cli.generate import generate
from ewo_cli.cli.init import init
from ewo_cli.cli.pareto import pareto
from ewo_cli.cli.plan import plan
from ewo_cli.cli.report import report
from ewo_cli.cli.roll import roll
from ewo_cli.cli.schedule import schedule
from ewo_cli.cli.schema import schema
from ewo_cli.cli.simulate import simulate
from ewo_cli.cli.terminal import say
from ewo_cli.version import VERSION

app = typer.Typer(
    help="Factory schedules and supply plans with a proved gap, for makers of fast-moving consumer goods.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)

# The commands, in the order of the help text.
app.command()(schedule)
app.command()(plan)
app.command()(pareto)
app.command()(simulate)
app.command()(roll)
app.command()(check)
app.command()(report)
app.command()(compare)
app.command()(init)
app.command()(schema)
app.add_typer(generate, name="generate")
app.command("compile")(compile_)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"ewo {VERSION}")
        raise typer.Exit


@app.callback()
def _ewo(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None: ...
