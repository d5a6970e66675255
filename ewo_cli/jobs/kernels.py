"""`python -m ewo_cli.jobs.kernels` compiles and caches every kernel now, so that no run spends its time limit on it."""

from __future__ import annotations

from contextlib import ExitStack

from ewo_cli.planning.prices.exercise import exercise_ascent, exercise_search
from ewo_cli.scheduling.anneal.kernel import exercise as exercise_annealing
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.warm_up import WarmUp


def compile_kernels() -> None:
    with ExitStack() as stack:
        jobs = [stack.enter_context(WarmUp(job)) for job in (exercise_annealing, exercise_ascent, exercise_search)]
        if not all(job.done for job in jobs):
            print("Compiling the search kernels. This is needed only once.", flush=True)
        for job in jobs:
            job.wait(Deadline())


if __name__ == "__main__":
    compile_kernels()
