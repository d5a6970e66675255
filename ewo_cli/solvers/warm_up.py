"""Compiles kernels in a child process, which can be stopped at the deadline, as a compiler in this one cannot."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

from numba.core import event

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.kernel_cache import cache_root
from ewo_cli.solvers.watchdog import watchdog

_POLL_SECONDS = 0.05


class _NotCached(BaseException):
    """Not an Exception, which Numba would catch and wrap."""


class _Refusal(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, event: Any) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCached

    def on_end(self, event: Any) -> None:
        """Nothing was started."""


def _loads(exercise: Callable[[], object]) -> bool:
    try:
        with event.install_listener("numba:compile", _Refusal()):
            exercise()
    except _NotCached:
        return False
    return True


class WarmUp:
    """`exercise` is a module's function that calls each kernel once, on next to no data.

    with WarmUp(exercise) as kernels:
        ...  # other work, until kernels.done
        if kernels.wait(deadline): ...
    """

    def __init__(self, exercise: Callable[[], object]) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._watching = ExitStack()
        # Where no cache can be written, the first call compiles in this process.
        if not _loads(exercise) and (root := cache_root()):
            code = f"import gc; gc.disable(); from {exercise.__module__} import {exercise.__name__} as f; f()"
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                env={
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                    "NUMBA_CACHE_DIR": str(root),
                },
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            self._watching.enter_context(watchdog())(self._child.pid)

    @property
    def done(self) -> bool:
        if self._child and self._child.poll() is None:
            return False
        self._watching.close()  # the child's id may now go to another process
        return True

    def wait(self, deadline: Deadline) -> bool:
        """Whether the kernels are ready with time left to use them."""
        while not self.done and not deadline.expired:
            time.sleep(_POLL_SECONDS)
        return not deadline.expired

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._child:
            self._child.kill()
            self._child.wait()
        self._watching.close()
