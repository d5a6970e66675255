"""The cores or the cluster on which a job solves many plans."""

from __future__ import annotations

import time
from contextlib import suppress

from ewo_cli.pareto.cluster import Cluster
from ewo_cli.pareto.workers import LocalCores, Task, WorkersLostError
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import COMPILING, OnProgress, Progress, ignore_progress

_POLL_SECONDS = 0.05
_LOADING_SECONDS = 3.0  # A worker that takes longer over its kernels is compiling them.


def workers_for(
    network: Network, options: MethodOptions, cluster: str | None, deadline: Deadline
) -> Cluster | LocalCores:
    if cluster is None:
        return LocalCores(network, options.threads, deadline)
    most_cores = options.threads if "threads" in options.model_fields_set else None
    return Cluster(cluster, network, most_cores, deadline)


def load_kernels_on(
    workers: Cluster | LocalCores, options: MethodOptions, deadline: Deadline, on_progress: OnProgress
) -> None:
    """Those that are lacking are compiled outside the time limit, on whichever machines will solve."""
    if isinstance(workers, LocalCores):
        from ewo_cli.planning.lagrangian.solve import kernels_ready

        kernels_ready(deadline, on_progress)
        return
    # A worker loads its kernels before its solve's time begins, and this solve has next to none.
    task = Task(Limits(), options.model_copy(update={"time_limit": 1e-9, "threads": 1}), None)
    with deadline.paused(), suppress(WorkersLostError):  # The job meets such a loss again, and tells of it.
        began, running = time.monotonic(), [workers.start(task, ignore_progress) for _ in range(workers.cores)]
        while not (deadline.expired or all(each.done() for each in running)) and workers.cores:
            if time.monotonic() - began > _LOADING_SECONDS:
                on_progress(Progress(f"{COMPILING} (on the cluster)"))
            time.sleep(_POLL_SECONDS)
