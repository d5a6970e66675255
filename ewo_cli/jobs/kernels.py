"""Compiles and keeps every kernel, so that no later run has to."""

from __future__ import annotations

import compileall
from pathlib import Path

from ewo_cli.files.problems import InputError
from ewo_cli.planning.lagrangian.exercise import EXERCISES as PLANNING
from ewo_cli.scheduling.methods.portfolio import ROUTING_EXERCISES, SEARCH_EXERCISES
from ewo_cli.scheduling.pull.anneal import exercise
from ewo_cli.solvers.compiling import lacking, load_kernels
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.kernel_cache import lasting_roots, writable_root
from ewo_cli.solvers.outcome import OnProgress


def compile_kernels(on_progress: OnProgress) -> Path | None:
    """Gives the folder into which it has put some, or None if all were there."""
    # Where Python is told not to write bytecode, as in many containers, each run would compile ewo's source anew.
    compileall.compile_dir(Path(__file__).parents[1], quiet=2)
    # The largest goes first, so that the others are compiled beside it.
    if not (missing := lacking([exercise, *SEARCH_EXERCISES, *ROUTING_EXERCISES, *PLANNING])):
        return None
    if (folder := writable_root()) not in lasting_roots():
        raise InputError(
            "The kernels cannot be kept, as neither the installation nor the user's cache folder can be written. "
            "Set NUMBA_CACHE_DIR to a folder that can, for this command and for every run."
        )
    load_kernels(missing, Deadline(), on_progress)
    return folder
