"""The `ewo` command: its subcommands, and what becomes of an error."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import Annotated

import typer

from ewo_cli.cli.check import check
from ewo_cli.cli.compare import compare
from ewo_cli.cli.generate import generate
from ewo_cli.cli.init import init
from ewo_cli.cli.pareto import pareto
from ewo_cli.cli.plan import plan
from ewo_cli.cli.report import report
from ewo_cli.cli.schedule import schedule
from ewo_cli.cli.schema import schema
from ewo_cli.cli.terminal import Exit, note, say
from ewo_cli.files.problems import InputError
from ewo_cli.solvers.signals import STOP_SIGNALS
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
app.command()(check)
app.command()(report)
app.command()(compare)
app.command()(init)
app.command()(schema)
app.add_typer(generate, name="generate")

_INTERRUPTED = 130  # what Typer makes of KeyboardInterrupt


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


def _failed(error: BaseException) -> Exit:
    if isinstance(error, InputError):
        note("\n".join(f"error: {message}" for message in error.messages))
        return Exit.BAD_INPUT
    if os.environ.get("EWO_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        note("error: out of memory. An earlier result is as it was.")
    elif isinstance(error, OSError) and error.strerror:
        where = f" ({error.filename})" if error.filename else ""
        note(f"error: {error.strerror}{where}. An earlier result is as it was.")
    else:
        note(f"error: {type(error).__name__}: {error}\nThis is a fault in ewo. Set EWO_DEBUG=1 to see where it arose.")
    return Exit.FAILURE


def run(arguments: Sequence[str], started: float | None = None) -> int:
    """Runs one command in this process, and gives its exit code."""
    code = 0
    try:
        app(list(arguments), prog_name="ewo", obj=started or time.monotonic())
    except SystemExit as ending:
        code = int(ending.code or 0)
    except KeyboardInterrupt:
        code = _INTERRUPTED
    except Exception as error:
        # A signal that lands in the import of a compiled library comes out as another error.
        if not isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            return _failed(error)
        code = _INTERRUPTED
    if code == _INTERRUPTED:
        note("error: stopped by a signal before any result.")
        return Exit.NO_SOLUTION
    return code


def main() -> None:
    # The time limit counts from the start of the process, and until now that has been all computing.
    started = time.monotonic() - min(time.process_time(), 1.0)
    for number in STOP_SIGNALS:
        # A script's background jobs start with SIGINT ignored, and must still be stoppable. `nohup` is respected.
        if number is signal.SIGINT or signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    code = run(sys.argv[1:], started)
    for number in STOP_SIGNALS:  # the outcome is settled, and a late signal must not disguise it
        signal.signal(number, signal.SIG_IGN)
    sys.exit(code)
