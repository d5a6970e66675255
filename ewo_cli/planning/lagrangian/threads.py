"""Shares the SKUs out among threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ewo_cli.planning.network.arrays import LimitKind, Network, ranges_by_sku

T = TypeVar("T")

# Below this much work each (sources and demands), handing over to a thread takes longer than the work.
_LEAST_WORK = 1000


class ThreadPool:
    """Each thread has its SKUs for good. Those on the same lines stay together, so that threads seldom compete."""

    def __init__(self, network: Network, threads: int) -> None:
        count, sources, limits = len(network.skus.name), network.sources, network.limits
        lines: list[list[str]] = [[] for _ in range(count)]
        made = np.flatnonzero(~sources.is_stock)
        for at in made[np.unique(sources.sku[made], return_index=True)[1]]:
            rows = sources.uses.indices[sources.uses.indptr[at] : sources.uses.indptr[at + 1]]
            for kind in (LimitKind.MIXING, LimitKind.PACKING):
                lines[sources.sku[at]] += [limits.name[row] for row in rows if limits.kind[row] == kind]
        order = np.array(sorted(range(count), key=lines.__getitem__), dtype=np.int32)
        work = (np.diff(ranges_by_sku(sources.sku, count) + ranges_by_sku(network.demands.sku, count)) + 1)[order]
        threads = max(1, min(threads, count, int(work.sum()) // _LEAST_WORK))
        owner, level = np.zeros(count, dtype=int), network.skus.level[order]
        for at in (level == each for each in np.unique(level)):  # The search takes one level at a time.
            owner[at] = (np.cumsum(work[at]) - work[at] / 2) * threads / work[at].sum()
        self.shares = [order[owner == thread] for thread in np.unique(owner)] or [order]
        self._executor = ThreadPoolExecutor(max(1, len(self.shares) - 1))

    def __len__(self) -> int:
        return len(self.shares)

    def run(self, job: Callable[[int], T]) -> list[T]:
        """Calls `job` with each thread's number, all at once."""
        others = [self._executor.submit(job, thread) for thread in range(1, len(self))]
        return [job(0), *(other.result() for other in others)]

    def close(self) -> None:
        self._executor.shutdown()
