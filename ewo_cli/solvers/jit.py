"""How the kernels are compiled, and where their machine code is kept."""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which halves the time to compile and to call them.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def cache_folder(here: Path) -> Path | None:
    """One folder for each version of the kernels in `here`: Numba alone misses changes to helpers in other files."""
    code = b"".join(text for path in sorted(here.glob("*.py")) if b".jit import" in (text := path.read_bytes()))
    version = hashlib.sha256(code + numba.__version__.encode()).hexdigest()[:16]
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    for root in (os.environ.get("NUMBA_CACHE_DIR"), here / "__pycache__", user_cache / "ewo"):
        if root:
            folder = Path(root) / f"kernels-{version}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    # For this run alone, so that a child process can still do the compiling.
    with contextlib.suppress(OSError):
        own = tempfile.mkdtemp(prefix="ewo-kernels-")
        atexit.register(shutil.rmtree, own, ignore_errors=True)
        return Path(own) / f"kernels-{version}"
    return None


def kernel(function: Function) -> Function:
    """Called from Python, and free to run beside other threads."""
    folder = cache_folder(Path(function.__code__.co_filename).parent)
    before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
    try:
        return numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


class _Step(CPUDispatcher):
    """Compiled once for all kinds of whole number. Numba would compile it again for each constant and width."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = map(numba.types.unliteral, args)
        widened = tuple(numba.int64 if isinstance(each, numba.types.Integer) else each for each in plain)
        return super().get_call_template(widened, kws)


def _step(function: Any, **options: Any) -> Any:
    dispatcher = numba.njit(no_cpython_wrapper=True, **options, **_OPTIONS)(function)  # type: ignore[call-overload]
    if isinstance(dispatcher, CPUDispatcher):  # it is the plain function where Numba is switched off
        dispatcher.__class__ = _Step
    return dispatcher


def step(function: Function) -> Function:
    """Called from kernels only."""
    return _step(function)


def inline(function: Function) -> Function:
    """A step so hot that passing its arguments would cost more than its work."""
    return _step(function, forceinline=True)


def pasted(function: Function) -> Function:
    """A step with one caller and much below it, all of which each level of calls would optimise again."""
    return _step(function, inline="always")
