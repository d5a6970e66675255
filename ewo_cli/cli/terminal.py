"""Printing, and the exit codes. Users' names are printed as plain text, never as markup or terminal codes."""

from __future__ import annotations

import errno
import json
import os
import re
import sys
from enum import IntEnum
from typing import TextIO

# Terminal codes, and the marks that reverse the direction of the text after them.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it


class Exit(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SOLUTION = 4


class OutputError(Exception):
    """Standard output did not take what the command was run for."""


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _write(stream: TextIO | None, text: str) -> OSError | None:
    """A failure is given, not raised: a closed terminal or a full log must not cost a run its result."""
    if stream is None:  # it was closed before the start
        return OSError(errno.EBADF, "it is closed")
    encoding = stream.encoding or "utf-8"
    try:
        print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would try again as it exits
        return error
    return None


def say(text: str) -> None:
    _write(sys.stdout, text)


def deliver(text: str) -> None:
    """Output to read or to keep, whose loss is a failure unless its reader left (`| head`)."""
    if (error := _write(sys.stdout, text)) and error.errno not in _READER_LEFT:
        raise OutputError(f"standard output cannot be written ({error.strerror}).")


def deliver_json(value: object) -> None:
    """A program needs all of it, so any loss is a failure."""
    if error := _write(sys.stdout, json.dumps(value, indent=2, default=str)):
        raise OutputError(f"standard output cannot be written ({error.strerror}).")


def note(text: str) -> None:
    """On standard error, which keeps standard output for the result."""
    _write(sys.stderr, text)


def warn(text: str) -> None:
    note(f"warning: {text}")


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.2f}" if abs(value) >= 1 else f"{value:.4g}"


def standing(best: float | None, bound: float | None, gap: float | None, word: str = "best") -> str:
    parts = [f"{name} {figure(value)}" for name, value in ((word, best), ("bound", bound)) if value is not None]
    return ", ".join(parts if gap is None else [*parts, f"gap {gap:.2%}"])
