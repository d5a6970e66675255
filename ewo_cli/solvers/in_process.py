"""HiGHS in this process, for a small LP that is solved many times over from its last basis."""

from __future__ import annotations

from typing import Any

import highspy

from ewo_cli.solvers.deadline import Deadline

# Most such solves end within this time, and so are spared a callback in each iteration.
_UNWATCHED_SECONDS = 0.25


def run_until(highs: highspy.Highs, deadline: Deadline) -> bool:
    """Whether it found the optimum before the time limit or a signal. An exception is noted in the deadline."""

    def run_for(seconds: float) -> highspy.HighsModelStatus:
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on from solve to solve
        highs.run()
        return highs.getModelStatus()

    def heed(event: Any) -> None:
        event.interrupt(deadline.expired)

    try:
        # HiGHS keeps a scheduler for each thread, and refuses to run if a caller has left one of another size.
        highs.resetThreadScheduler(False)
        highs.setOptionValue("threads", 1)  # The searches have the other cores.
        status = run_for(_UNWATCHED_SECONDS)
        if status == highspy.HighsModelStatus.kTimeLimit and not deadline.expired:
            highs.cbSimplexInterrupt.subscribe(heed)
            try:
                status = run_for(deadline.remaining)
            finally:
                highs.cbSimplexInterrupt.unsubscribe(heed)
    except Exception as error:
        deadline.note_failure(f"HiGHS failed ({str(error) or type(error).__name__})")
        return False
    finally:
        # As highspy does: on Windows, a thread that ends with its scheduler still there can deadlock.
        highs.resetThreadScheduler(False)
    return status == highspy.HighsModelStatus.kOptimal
