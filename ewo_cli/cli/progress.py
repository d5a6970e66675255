"""A search's progress: one live line on a terminal, and a few plain lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ewo_cli.cli.terminal import note, printable, standing
from ewo_cli.solvers.outcome import COMPILING, OnProgress, Progress, ignore_progress

# A log gets its lines further and further apart, so that a night's run leaves a page and not a book.
_LEAST_SECONDS_APART = 2.0
_SHARE_OF_AGE_APART = 0.2
_COMPILING_SECONDS_APART = 15.0


def _line(progress: Progress, seconds: float) -> str:
    figures = standing(progress.best, progress.bound, progress.gap)
    return f"{seconds:5.1f} s  {progress.phase}" + (f": {figures}" if figures else "")


class LogLines:
    def __init__(self, started: float) -> None:
        self.started = started
        self.due = 0.0
        self.shown: Progress | None = None
        self.had_solution = False
        self.compiling_due = 0.0

    def __call__(self, progress: Progress) -> None:
        seconds = time.monotonic() - self.started
        if progress.phase.startswith(COMPILING):
            # Its lines come at once and then steadily, so that nobody takes the wait for a hang.
            if seconds >= self.compiling_due:
                self.compiling_due = seconds + _COMPILING_SECONDS_APART
                note(_line(progress, seconds))
            return
        first_solution = progress.best is not None and not self.had_solution
        if first_solution or (seconds >= self.due and progress != self.shown):
            self.had_solution |= first_solution
            self.shown, self.due = progress, seconds + max(_LEAST_SECONDS_APART, _SHARE_OF_AGE_APART * seconds)
            note(_line(progress, seconds))


@contextmanager
def _live_line(started: float) -> Iterator[OnProgress]:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    latest = Progress("starting")
    spinner = Spinner("line")

    def keep(progress: Progress) -> None:
        nonlocal latest
        latest = progress

    def draw() -> Spinner:
        spinner.update(text=Text(printable(_line(latest, time.monotonic() - started))))
        return spinner

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Live(console=console, get_renderable=draw, transient=True, redirect_stdout=False):
        yield keep


@contextmanager
def showing_progress(started: float, quiet: bool) -> Iterator[OnProgress]:
    if quiet:
        yield ignore_progress
    elif sys.stderr and sys.stderr.isatty():
        with _live_line(started) as show:
            yield show
    else:
        yield LogLines(started)
