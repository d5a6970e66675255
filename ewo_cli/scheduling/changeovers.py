"""The changeover table with its wildcards worked out: one matrix for each line."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ewo_cli.scheduling.instance import Plant

ANY = "*"
FORBIDDEN = math.inf

Matrix = NDArray[np.float64]
# Called with two rows that tie and disagree, and the line and two products on which they do.
OnTie = Callable[[int, int, str, str, str], None]


class Changeovers:
    def __init__(self, plant: Plant, on_tie: OnTie | None = None) -> None:
        table = plant.changeovers
        self._names: list[str] = plant.products.column("product")
        self._index = {name: i for i, name in enumerate(self._names)}
        self._before = np.array([self._index.get(name, -1) for name in table.column("before")], dtype=np.int64)
        self._after = np.array([self._index.get(name, -1) for name in table.column("after")], dtype=np.int64)
        self._hours = np.array([FORBIDDEN if m == "forbidden" else m / 60 for m in table.column("minutes")])
        self._on_tie = on_tie
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row, line in enumerate(table.column("line")):
            self._rows[line].append(row)
        runs: dict[str, list[int]] = defaultdict(list)
        for line, product in zip(plant.rates.column("line"), plant.rates.column("product"), strict=True):
            runs[line].append(self._index[product])
        # Hours, indexed by the two products' rows. Pairs that no row gives are 0, and counted in `missing`.
        self.matrix: dict[str, Matrix] = {}
        self.missing: dict[str, list[tuple[str, str]]] = {}
        shared: dict[bytes, Matrix] = {}
        for line in plant.lines:
            own = np.array(sorted(runs[line.line]), dtype=np.int64)
            possible = np.zeros((len(self._names),) * 2, dtype=bool)
            possible[np.ix_(own, own)] = True
            if line.last_product is not None:
                possible[self._index[line.last_product], own] = True
            hours = self._resolve(line.line, possible, mixes=line.stage == "mix")
            absent = np.isnan(hours[np.ix_(own, own)]) & ~np.eye(len(own), dtype=bool)
            if 0 < absent.sum() < len(own) * (len(own) - 1):
                self.missing[line.line] = [(self._names[a], self._names[b]) for a, b in own[np.argwhere(absent)]]
            hours[np.isnan(hours)] = 0.0
            self.matrix[line.line] = shared.setdefault(hours.tobytes(), hours)

    def hours(self, line: str, before: str | None, after: str) -> float:
        """Infinite if the sequence is forbidden."""
        return 0.0 if before is None else float(self.matrix[line][self._index[before], self._index[after]])

    def _resolve(self, line: str, possible: NDArray[np.bool_], mixes: bool) -> Matrix:
        hours = np.full(possible.shape, np.nan)
        own = np.array(self._rows[line], dtype=np.int64)
        exact = (self._before[own] >= 0) & (self._after[own] >= 0)
        hours[self._before[own[exact]], self._after[own[exact]]] = self._hours[own[exact]]
        patterns = [(0, int(row)) for row in own[~exact]] + [(1, row) for row in self._rows[ANY]]
        stars = np.where(np.isnan(hours), 4, 0)
        source = np.zeros(possible.shape, dtype=np.int64)
        everything = np.flatnonzero(possible.any(axis=1))
        ranked = [(star + int(self._before[row] < 0) + int(self._after[row] < 0), row) for star, row in patterns]
        for count, row in sorted(ranked):
            before, after = self._before[row], self._after[row]
            a, b = np.meshgrid(everything if before < 0 else before, everything if after < 0 else after)
            wanted = possible[a, b] & ((a != b) | (mixes and before >= 0 and after >= 0))
            a, b = a[wanted], b[wanted]
            ties = np.flatnonzero((stars[a, b] == count) & (hours[a, b] != self._hours[row]))
            if len(ties) and self._on_tie:
                i, j = a[ties[0]], b[ties[0]]
                self._on_tie(int(source[i, j]), row, line, self._names[i], self._names[j])
            free = stars[a, b] > count
            a, b = a[free], b[free]
            hours[a, b], stars[a, b], source[a, b] = self._hours[row], count, row
        return np.where(possible, hours, np.nan)
