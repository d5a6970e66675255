"""The message and exit code for whatever ended a command."""

from __future__ import annotations

import os

from ewo_cli.cli.terminal import Exit, OutputError, note
from ewo_cli.files.drafts import ReplacingError
from ewo_cli.files.problems import InputError
from ewo_cli.solvers.outcome import CompilerError

_INTERRUPTED = 130  # what Typer makes of KeyboardInterrupt


def _failure(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. An earlier result is as it was."
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. An earlier result is as it was."
    return f"{type(error).__name__}: {error}\nThis is a fault in ewo. Set EWO_DEBUG=1 to see where it arose."


def exit_code(ending: BaseException, signalled: bool) -> int:
    if isinstance(ending, SystemExit) and ending.code != _INTERRUPTED:
        return int(ending.code or 0)
    if isinstance(ending, ReplacingError | OutputError):  # these follow a signal's result too
        note(f"error: {ending}")
        return Exit.FAILURE
    # A signal that lands in the import of a compiled library comes out as another error.
    if signalled or isinstance(ending, SystemExit | KeyboardInterrupt):
        note("error: stopped by a signal before any result.")
        return Exit.NO_SOLUTION
    if isinstance(ending, InputError):
        note("\n".join(f"error: {message}" for message in ending.messages))
        return Exit.BAD_INPUT
    if isinstance(ending, CompilerError):
        note(f"error: {ending}")
        return Exit.FAILURE
    if os.environ.get("EWO_DEBUG"):
        raise ending
    note(f"error: {_failure(ending)}")
    return Exit.FAILURE
