"""The state that a search starts from: nothing is made, and every sale is missed."""

from __future__ import annotations

import mmap
from typing import Any

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.primal.workspace import Counters, State
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NONE, Leg, Path, ProblemData
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.solvers.records import Record, blank, dtype_of


def _room(count: int, record: type[Record]) -> Any:
    """Zeros that take memory only where they are used. NumPy's own would ask for huge pages, and so take it all."""
    kind = dtype_of(record)
    return np.frombuffer(mmap.mmap(-1, max(1, count * kind.itemsize), access=mmap.ACCESS_COPY), kind, count)


def all_missed(problem: Problem, data: ProblemData, pool: ThreadPool) -> State:
    """`data` is the search's own copy."""
    sku, rows = problem.demand_sku, data.rows
    skus, demands = data.skus, data.skus["end_demand"] - data.skus["first_demand"]
    paths, legs = _room(int(skus["end_path"].max(initial=0)), Path), _room(int(skus["end_leg"].max(initial=0)), Leg)
    owner = np.r_[sku, np.arange(len(skus))]
    index = np.r_[np.arange(len(sku)) - skus["first_demand"][sku], demands]
    at = skus["first_path"][owner] + index
    paths["source"][at], paths["next"][at], paths["lane"][at], paths["demand"][at] = NONE, NONE, NONE, index
    paths["flow"][at] = np.r_[data.demands["quantity"], np.full(len(skus), np.inf)]
    paths["cost"][at[: len(sku)]] = data.demands["missed_cost"]
    used = blank(Counters, len(skus))
    used["paths"] = demands + 1
    load = np.bincount(data.demands["total_row"], data.demands["quantity"], len(rows)).astype(float)
    return State(
        is_open=problem.network.sources.forced.copy(),
        quantity=np.zeros(len(data.sources)),
        end_week=np.full(len(data.sources), data.weeks, np.int32),
        loss=np.zeros(len(data.sources)),
        paths=paths,
        legs=legs,
        used=used,
        missed_cost=np.full(len(skus), np.inf),
        quote=np.zeros(len(sku)),
        missed=data.demands["quantity"].copy(),
        load=load,
        multiplier=np.zeros(len(rows)),
        weight=np.ones(len(rows)),
        target=rows["target"].copy(),
        low=rows["low"].copy(),
        high=rows["high"].copy(),
        sharers=_sharers(problem, pool),
        family_count=np.zeros(len(data.families), np.int32),
    )


def _sharers(problem: Problem, pool: ThreadPool) -> Floats:
    data = problem.data
    owner = np.repeat(problem.network.sources.sku, data.sources["end_use"] - data.sources["first_use"])
    users = np.zeros(data.shared_rows)
    for share in pool.shares:
        users += np.bincount(data.uses["row"][np.isin(owner, share)], minlength=data.shared_rows) > 0
    return np.where(users > 0, users, len(pool))
