"""Compiles and caches every kernel now, so that no run spends its time limit on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ewo_cli.planning.prices.exercise import exercise_ascent, exercise_search
from ewo_cli.scheduling.anneal.kernel import exercise as exercise_annealing
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.jit import cache_folder
from ewo_cli.solvers.warm_up import WarmUp

_EXERCISES = (exercise_annealing, exercise_ascent, exercise_search)


def compile_kernels(on_compiling: Callable[[], None] = lambda: None) -> list[Path]:
    """Gives the folders that hold them."""
    with ExitStack() as stack:
        jobs = [stack.enter_context(WarmUp(exercise)) for exercise in _EXERCISES]
        if not all(job.done for job in jobs):
            on_compiling()
        for job in jobs:
            job.wait(Deadline())
    folders = (cache_folder(Path(exercise.__code__.co_filename).parent) for exercise in _EXERCISES)
    return [folder for folder in dict.fromkeys(folders) if folder]
