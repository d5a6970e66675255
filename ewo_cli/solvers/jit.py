"""How the kernels are compiled.

This file and `kernel_cache.py` use private names of Numba. So `pyproject.toml` pins its versions, and
`tests/solvers/test_kernels.py` tests what each name is used for.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.registry import CPUDispatcher

from ewo_cli.solvers.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which halves the time to compile and to call them.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Called from Python, and free to run beside other threads."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    if isinstance(dispatcher, CPUDispatcher):
        dispatcher._cache = KernelCache(function)  # type: ignore[attr-defined]
    return dispatcher


def prepare(function: Any, *arguments: Any) -> None:
    """Loads or compiles a kernel for arguments like these, without calling it."""
    if isinstance(function, CPUDispatcher):
        function.compile(tuple(map(numba.typeof, arguments)))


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
