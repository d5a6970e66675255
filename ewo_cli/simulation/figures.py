"""A simulation's tables, and the means that follow from them."""

from __future__ import annotations

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Name, Row, Week, Whole
from ewo_cli.files.wording import compared
from ewo_cli.files.writer import Sheet
from ewo_cli.planning.check.report import CASH_COSTS, PENALTIES
from ewo_cli.planning.instance import Chain
from ewo_cli.simulation.accounts import BALANCE_TOLERANCE, GOODS_IN, GOODS_OUT, WeekAccount

CONFIDENCE = 0.9
_NOISE = 1e-7  # A solver leaves such a share of the demand, which is no news.
FILES = ("weeks.csv", "skus.csv", "promised.csv", "costs.csv")
_ADDED_UP = ("demand", "on_time", "late", "missed", "waste", "cash_cost", "penalties", "changed_setups")


class WeekRow(Row):
    """Quantities are of all SKUs together."""

    ignored_columns = ("iso_week",)

    run: Whole  # 0 for what the first plan promised
    week: Week
    demand: float
    on_time: float
    fill_rate: float | None = None
    late: float
    missed: float
    waste: float
    closing_stock: float
    overfill: float
    cash_cost: float
    penalties: float
    changed_setups: float
    opening_stock: float
    made: float
    received: float
    delivered: float
    used: float
    sold: float
    under_way: float
    ingredient_waste: float
    plan_gap: float | None = None


class SkuRow(Row):
    """Means over the runs. Its costs are those that are one SKU's alone."""

    sku: Name
    demand: float
    fill_rate: float | None = None
    promised_fill_rate: float | None = None
    late: float
    missed: float
    waste: float
    mean_stock: float
    closing_stock: float
    cash_cost: float
    penalties: float
    changed_setups: float


class CostRow(Row):
    part: Name
    kind: Name
    cost: float
    promised: float


@dataclass(frozen=True)
class Mean:
    value: float
    interval: tuple[float, float] | None  # One value has none.

    @staticmethod
    def of(values: Sequence[float]) -> Mean:
        mean, count = statistics.fmean(values), len(values)
        if count < 2:
            return Mean(mean, None)
        half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * statistics.stdev(values) / count**0.5
        return Mean(mean, (mean - half, mean + half))


def figures_of(weeks: Sequence[WeekRow]) -> dict[str, float]:
    """Gives the figures of one run."""
    sums = {name: sum(getattr(row, name) for row in weeks) for name in _ADDED_UP}
    on_time = sums.pop("on_time")
    return {
        "fill_rate": min(1.0, on_time / sums["demand"]) if sums["demand"] else 1.0,
        "mean_stock": statistics.fmean(row.closing_stock for row in weeks),
        "closing_stock": weeks[-1].closing_stock,
        "overfill": max(row.overfill for row in weeks),
        "cost": sums["cash_cost"] + sums["penalties"],
        **sums,
    }


@dataclass(frozen=True)
class Simulation:
    """What `ewo simulate` finds."""

    weeks: list[WeekRow]
    skus: list[SkuRow]
    promised: list[WeekRow]
    costs: list[CostRow]

    @property
    def runs(self) -> dict[int, list[WeekRow]]:
        runs = defaultdict(list)
        for row in sorted(self.weeks, key=lambda row: (row.run, row.week)):
            runs[row.run].append(row)
        return dict(runs)

    @property
    def by_run(self) -> dict[int, dict[str, float]]:
        return {number: figures_of(weeks) for number, weeks in self.runs.items()}

    @property
    def means(self) -> dict[str, Mean]:
        runs = list(self.by_run.values())
        means = {name: Mean.of([run[name] for run in runs]) for name in runs[0]}
        for name, mean in means.items():
            if mean.interval and name not in ("cost", "cash_cost"):
                highest = min(mean.interval[1], 1.0) if name == "fill_rate" else mean.interval[1]
                means[name] = Mean(mean.value, (max(mean.interval[0], 0.0), highest))
        return means

    @property
    def broken(self) -> list[str]:
        """Names each week in which goods in are not goods out plus the change of stock."""
        faults = []
        for number, weeks in self.runs.items():
            for before, row in zip([None, *weeks], weeks, strict=False):
                came = before.closing_stock + before.under_way if before else row.opening_stock
                came += sum(getattr(row, name) for name in GOODS_IN)
                went = row.closing_stock + row.under_way + sum(getattr(row, name) for name in GOODS_OUT)
                if abs(came - went) > BALANCE_TOLERANCE * (came + len(self.skus)):
                    text = compared(came, "came, but what went or stayed is", went)
                    faults.append(f"balance: in week {row.week} of run {number}, {text}.")
        return faults

    def sheets(self, chain: Chain) -> dict[str, Sheet]:
        def sheet(kind: type[Row], rows: Iterable[Any]) -> Sheet:
            names, cells = list(kind.model_fields), [list(vars(row).values()) for row in rows]
            if kind is WeekRow and chain.first_week:
                names.insert(2, "iso_week")
                cells = [[*row[:2], chain.week_name(row[1]), *row[2:]] for row in cells]
            return Sheet(names, cells)

        return {
            "weeks": sheet(WeekRow, self.weeks),
            "skus": sheet(SkuRow, self.skus),
            "promised": sheet(WeekRow, self.promised),
            "costs": sheet(CostRow, self.costs),
        }


def read_simulation(folder: Path, chain: Chain) -> Simulation:
    tables: list[Any] = []
    kinds: list[type[Row]] = [WeekRow, SkuRow, WeekRow, CostRow]
    for name, kind in zip(FILES, kinds, strict=True):
        if not (rows := list(read_table(folder / name, kind, chain))):
            raise InputError(f"{folder / name}: has no rows. Simulate again.")
        tables.append(rows)
    return Simulation(*tables)


def tabulated(chain: Chain, runs: Mapping[int, list[WeekAccount]], promised: list[WeekAccount]) -> Simulation:
    weeks = [row for number, own in runs.items() for row in _week_rows(number, own, len(chain.skus))]
    costs = [
        CostRow(
            part=part,
            kind="penalty" if part in PENALTIES else "cash",
            cost=sum(week.costs[part] for own in runs.values() for week in own) / len(runs),
            promised=sum(week.costs[part] for week in promised),
        )
        for part in (*CASH_COSTS, *PENALTIES)
    ]
    skus = list(_sku_rows(chain, list(runs.values()), promised))
    return Simulation(weeks, skus, list(_week_rows(0, promised, len(chain.skus))), costs)


def _share(part: float, whole: float) -> float | None:
    return min(1.0, float(part / whole)) if whole else None


def _week_rows(number: int, weeks: list[WeekAccount], skus: int) -> Iterator[WeekRow]:
    for week, account in enumerate(weeks, 1):
        cells: dict[str, Any] = {name: float(values[:skus].sum()) for name, values in account.by_item.items()}
        cells |= {name: 0.0 for name in ("late", "missed", "waste") if cells[name] < _NOISE * cells["demand"]}
        cells |= {
            "fill_rate": _share(cells["on_time"], cells["demand"]),
            "cash_cost": sum(account.costs[part] for part in CASH_COSTS),
            "penalties": sum(account.costs[part] for part in PENALTIES),
            "ingredient_waste": float(account.by_item["waste"][skus:].sum()),
        }
        yield WeekRow(run=number, week=week, overfill=account.overfill, plan_gap=account.plan_gap, **cells)


def _sku_rows(chain: Chain, runs: list[list[WeekAccount]], promised: list[WeekAccount]) -> Iterator[SkuRow]:
    weekly = {
        name: np.mean([[week.by_item[name] for week in run] for run in runs], axis=0)
        for name in (*_ADDED_UP, "closing_stock")
    }
    wanted, in_time = (np.sum([week.by_item[name] for week in promised], axis=0) for name in ("demand", "on_time"))
    for at, sku in enumerate(chain.skus.column("sku")):
        cells, stock = {name: float(weekly[name][:, at].sum()) for name in _ADDED_UP}, weekly["closing_stock"][:, at]
        yield SkuRow(
            sku=sku,
            fill_rate=_share(cells.pop("on_time"), cells["demand"]),
            promised_fill_rate=_share(in_time[at], wanted[at]),
            mean_stock=float(stock.mean()),
            closing_stock=float(stock[-1]),
            **cells,
        )
