"""The shared limits of a network. Each gets its row when it is first needed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ewo_cli.planning.network.arrays import Floats, Ints, LimitKind, SharedLimits
from ewo_cli.planning.network.names import Names, as_columns

_LEAST = {LimitKind.BALANCE: 0.0}
_STAGES = {"pack": LimitKind.PACKING, "mix": LimitKind.MIXING, "shared": LimitKind.SHARED}


class LimitRows:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._rows: dict[tuple[LimitKind, int, str, int], int] = {}
        self._labels: list[str] = []
        self._figures: list[tuple[float, ...]] = []
        self.storage_row = self._add_storage()
        self._add_hours()

    def __len__(self) -> int:
        return len(self._figures)

    def row(
        self,
        key: tuple[LimitKind, int, str, int],
        most: float = 0.0,
        least: float | None = None,
        overtime: tuple[float, float] = (0.0, 0.0),
    ) -> int:
        """The key is the kind, site, name and week. Of a limit that the instance does not state, there is none."""
        if key not in self._rows:
            least = _LEAST.get(key[0], -math.inf) if least is None else least
            self._rows[key] = self.new_row(key, most, least, overtime)
        return self._rows[key]

    def new_row(
        self, key: tuple[LimitKind, int, str, int], most: float, least: float, overtime: tuple[float, float] = (0, 0)
    ) -> int:
        """A row of its own, whether or not another has that key."""
        kind, site, name, week = key
        self._labels.append(name)
        self._figures.append((kind, site, week, least, most, *overtime))
        return len(self) - 1

    def rows(self, kind: LimitKind, site: Ints, name: Ints, week: Ints, names: Sequence[str]) -> Ints:
        """Many at once; `name` indexes `names`."""
        keys = (site * len(names) + name) * self._names.weeks + week
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        rows = [self.row((kind, int(site[at]), names[name[at]], int(week[at]))) for at in first]
        return np.array(rows, dtype=np.int64)[group]

    def most(self, row: int) -> float:
        return self._figures[row][4]

    def cap(self, row: int, most: float) -> None:
        figures = self._figures[row]
        self._figures[row] = (*figures[:4], min(most, figures[4]), *figures[5:])

    def with_overtime(self, rows: Ints) -> Floats:
        limits = self.limits()
        return (limits.most + limits.overtime)[rows]

    def limits(self) -> SharedLimits:
        kind, site, week, *amounts = as_columns(self._figures, "qqqdddd")
        return SharedLimits(kind, site, list(self._labels), week, *amounts, self.storage_row)  # type: ignore[call-arg]

    def _add_storage(self) -> Ints:
        names = self._names
        rows = np.full((len(names.site), names.weeks), -1, dtype=np.int64)
        capacities, overflow_costs = map(names.chain.sites.column, ("capacity", "overflow_cost"))
        for site in names.stores + names.factories:
            if (capacity := capacities[site]) is not None:
                overflow = (0.0, 0.0) if overflow_costs[site] is None else (math.inf, overflow_costs[site])
                for week in range(names.weeks):
                    rows[site, week] = self.row((LimitKind.STORAGE, site, "", week), capacity, overtime=overflow)
        return rows

    def _add_hours(self) -> None:
        names = self._names
        for cells, week in names.weekly(names.chain.hours, "factory", "stage", "family"):
            overtime = cells.get("overtime_hours", 0.0), cells.get("overtime_cost", 0.0)
            key = _STAGES[cells["stage"]], names.site[cells["factory"]], cells["family"], week
            self.row(key, cells["hours"], overtime=overtime)
