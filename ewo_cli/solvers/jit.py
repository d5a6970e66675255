"""How the kernels are compiled.

This file and `kernel_cache.py` use private names of Numba. So `pyproject.toml` pins its versions, and
`tests/solvers/test_kernels.py` tests what each name is used for.
"""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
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


class _Linked(JITCodeLibrary):
    """A step's code, which is only ever linked into kernels, and is optimised there.

    Numba would optimise it and turn it into machine code once more at each level of calls.
    """

    codegen: Any = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """The kernel does this."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _StepCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Linked(self.state.targetctx.codegen(), "step")


def _step(function: Any, **options: Any) -> Any:
    options |= {"no_cpython_wrapper": True, "pipeline_class": _StepCompiler}
    dispatcher = numba.njit(**options, **_OPTIONS)(function)  # type: ignore[call-overload]
    if isinstance(dispatcher, CPUDispatcher):  # it is the plain function where Numba is switched off
        dispatcher.__class__ = _Step
    return dispatcher


def step(function: Function) -> Function:
    """Called from kernels only."""
    return _step(function)


def inline(function: Function) -> Function:
    """A step so hot that passing its arguments would cost more than its work."""
    return _step(function, forceinline=True)
