"""Compiles the kernels that a run lacks, outside its time limit.

Child processes do the work, because they run side by side and a signal can end them. They leave the machine code in
the cache, from which this process loads it.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numba.core import event

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.kernel_cache import writable_root
from ewo_cli.solvers.outcome import COMPILING, CompilerError, OnProgress, Progress
from ewo_cli.solvers.watchdog import own_process_group, watchdog

# A module's function that calls some kernels once, on next to no data.
Exercise = Callable[[], object]

_POLL_SECONDS = 0.1


class _NotCached(BaseException):
    """This is not an Exception, which Numba would catch and wrap."""


class _Refusal(event.Listener):
    """Stops this thread from compiling."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, event: Any) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCached

    def on_end(self, event: Any) -> None:
        """Nothing was started."""


def _loads(exercise: Exercise) -> bool:
    try:
        with event.install_listener("numba:compile", _Refusal()):
            exercise()
    except _NotCached:
        return False
    return True


def lacking(exercises: Iterable[Exercise]) -> list[Exercise]:
    """Loads the kernels that the cache holds, and gives the exercises of those that it does not."""
    return [exercise for exercise in exercises if not _loads(exercise)]


def load_kernels(exercises: Iterable[Exercise], deadline: Deadline, on_progress: OnProgress) -> bool:
    """Compiles those that are not cached, and says whether the kernels are ready with time left to use them."""
    if not deadline.expired and (missing := lacking(exercises)):
        with deadline.paused():
            root = writable_root()
            _compile(missing, root, deadline, on_progress)
            if not deadline.interrupted and lacking(missing):
                raise CompilerError(
                    f"The kernels were compiled, but could not be kept in {root}. "
                    "Make room there, or set NUMBA_CACHE_DIR to another folder."
                )
    return not deadline.expired


def _compile(exercises: Sequence[Exercise], root: Path, deadline: Deadline, on_progress: OnProgress) -> None:
    with ExitStack() as stack:
        running = [stack.enter_context(_Compiler(exercise, root)) for exercise in exercises]
        while running and not deadline.interrupted:
            on_progress(Progress(f"{COMPILING} ({len(exercises) - len(running)} of {len(exercises)} parts done)"))
            time.sleep(_POLL_SECONDS)
            # A supervisor's signal may reach the children too, and their death is then no fault.
            running = [each for each in running if not (deadline.interrupted or each.has_finished())]


class _Compiler(ExitStack):
    """A child process that runs one exercise. It is ended with the block, or with this process."""

    def __init__(self, exercise: Exercise, root: Path) -> None:
        super().__init__()
        code = f"import gc; gc.disable(); from {exercise.__module__} import {exercise.__name__} as f; f()"
        self._errors = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        watch = self.enter_context(watchdog())
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "NUMBA_CACHE_DIR": str(root)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            **own_process_group(),
        )
        watch(self._child.pid)
        self.callback(self._child.wait)
        self.callback(self._child.kill)

    def has_finished(self) -> bool:
        """Raises an error if it has died."""
        if code := self._child.poll():
            raise CompilerError(f"The compiler of the search kernels {self._fate(code)}")
        if code == 0:
            self.close()  # The child's id may now go to another process, which the watchdog must leave alone.
        return code == 0

    def _fate(self, code: int) -> str:
        if code < 0:
            return f"was ended by signal {-code}. It may have run out of memory. Run `ewo compile` to try again."
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"failed with exit code {code}. {last_words}".strip()
