"""HiGHS in this process, for a small LP that is solved many times over from its last basis, and for small MILPs."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Matrix

# Most such solves end within this time, and so are spared a callback in each iteration.
_UNWATCHED_SECONDS = 0.25
_ROUGH_GAP = 1e-5
_TOLERANCE = 1e-8  # in a scaled model


def run_until(highs: highspy.Highs, deadline: Deadline, is_watched: bool = False) -> bool:
    """Whether it found the optimum before the time limit or a signal. An exception is noted in the deadline.

    Only the simplex method can do without being watched from its start, since it can go on from where it was stopped.
    """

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
        status = highspy.HighsModelStatus.kTimeLimit if is_watched else run_for(_UNWATCHED_SECONDS)
        if status == highspy.HighsModelStatus.kTimeLimit and not deadline.expired:
            callbacks = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt
            for callback in callbacks:
                callback.subscribe(heed)
            try:
                status = run_for(deadline.remaining)
            finally:
                for callback in callbacks:
                    callback.unsubscribe(heed)
    except Exception as error:
        deadline.note_failure(f"HiGHS failed ({str(error) or type(error).__name__})")
        return False
    finally:
        # As highspy does: on Windows, a thread that ends with its scheduler still there can deadlock.
        highs.resetThreadScheduler(False)
    return status == highspy.HighsModelStatus.kOptimal


def central_duals(model: Matrix, deadline: Deadline) -> np.ndarray | None:
    """Gives an LP's rough duals by the interior-point method, or None. Of many optimal ones, it finds the central."""
    from ewo_cli.solvers.scaling import Scaling

    scaling = Scaling.of(model)
    highs = scaling.apply(model).in_highs()
    highs.setOptionValue("solver", "ipm")
    highs.setOptionValue("run_crossover", "off")
    highs.setOptionValue("ipm_optimality_tolerance", _ROUGH_GAP)
    run_until(highs, deadline, is_watched=True)
    # Duals that presolve has not put back exactly leave the status unknown, and will do.
    if highs.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kUnknown):
        return None
    return np.array(highs.getSolution().row_dual) * scaling.rows / scaling.cost


def best_until(
    model: Matrix,
    deadline: Deadline,
    gap: float = 0.0,
    nodes: int = highspy.kHighsIInf,
    start: np.ndarray | None = None,
) -> np.ndarray | None:
    """The best solution within so many nodes, or None. `start` has a value for each integer column."""
    from ewo_cli.solvers.scaling import Scaling  # It imports SciPy, which a schedule seldom needs.

    scaling = Scaling.of(model)
    highs = scaling.apply(model).in_highs()
    highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
    highs.setOptionValue("mip_feasibility_tolerance", _TOLERANCE)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_max_nodes", nodes)
    if start is not None:
        highs.setSolution(len(start), np.flatnonzero(model.integer).astype(np.int32), start.astype(float))
    run_until(highs, deadline, is_watched=bool(model.integer.any()))
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value) * scaling.columns
