"""The `ewo` process: what becomes of a signal or an error."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Sequence

from ewo_cli.cli.terminal import Exit, note
from ewo_cli.files.problems import InputError
from ewo_cli.solvers.signals import STOP_SIGNALS

_INTERRUPTED = 130  # what Typer makes of KeyboardInterrupt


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
        from ewo_cli.cli.app import app  # only now, so that a signal during its import is handled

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
