"""Printing, and the exit codes. Users' names are printed as plain text, never as markup or terminal codes."""

from __future__ import annotations

import os
import re
import sys
from enum import IntEnum
from typing import TextIO

# Terminal codes, and the marks that reverse the direction of the text after them.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Exit(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SOLUTION = 4


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError:
        # The reader has gone (`| head`, a closed terminal). The run goes on: its result is in the files.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str) -> None:
    _write(sys.stdout, text)


def say_json(value: object) -> None:
    import json

    say(json.dumps(value, indent=2, default=str))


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
