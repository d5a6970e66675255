"""Compiles and caches every kernel now, so that no run spends its time limit on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ewo_cli.files.problems import InputError
from ewo_cli.planning.lagrangian.exercise import exercise_ascent, exercise_search
from ewo_cli.scheduling.anneal.kernel import exercise as exercise_annealing
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.jit import cache_folder
from ewo_cli.solvers.warm_up import WarmUp

_EXERCISES = (exercise_annealing, exercise_ascent, exercise_search)
_FOR_ONE_RUN = "ewo-kernels-"  # how the temporary folder begins that is a cache's last resort


def _lasting_folder(exercise: Callable[[], object]) -> Path:
    folder = cache_folder(Path(exercise.__code__.co_filename).parent)
    if folder is None or folder.parent.name.startswith(_FOR_ONE_RUN):
        raise InputError(
            "The kernels cannot be kept, as neither the installation nor ~/.cache can be written. "
            "Set NUMBA_CACHE_DIR to a folder that can, for this command and for every run."
        )
    return folder


def compile_kernels(on_compiling: Callable[[], None]) -> list[Path]:
    """Gives the folders that hold them."""
    folders = list(dict.fromkeys(map(_lasting_folder, _EXERCISES)))
    with ExitStack() as stack:
        jobs = [stack.enter_context(WarmUp(exercise)) for exercise in _EXERCISES]
        if not all(job.done for job in jobs):
            on_compiling()
        for job in jobs:
            job.wait(Deadline())
    for exercise in _EXERCISES:
        exercise()  # a child process that failed has said nothing, and this fails in the same way
    return folders
