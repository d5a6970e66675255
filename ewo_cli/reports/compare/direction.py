"""Whether one chain is plainly harder than another, so that its best plan cannot cost less."""

from __future__ import annotations

import math
from typing import Any

from ewo_cli.files.columns import columns_of, keys_of, tables_of
from ewo_cli.files.schema import Instance, Table

# Less of a limit forbids plans and allows no new one. More of a cost makes no plan cheaper.
_LIMITS = {
    "hours": {"hours": 0.0, "overtime_hours": 0.0},  # with what an empty cell stands for
    "shifts": {"hours": 0.0},
    "sites": {"capacity": math.inf},
    "supply": {"available": math.inf},
    "contracts": {"maximum": math.inf},
}
_COSTS = {
    "hours": {"overtime_cost"},
    "shifts": {"cost"},
    "sites": {"storage_cost"},
    "supply": {"price", "order_cost"},
    "lanes": {"cost"},
    "rates": {"cost"},
    "skus": {"setup_cost"},
    "families": {"setup_cost"},
    "storage_costs": {"cost"},
}


def _in_force(table: Table[Any], weeks: int) -> dict[tuple[Any, ...], dict[str, Any]]:
    """Gives the filled cells by key. A row without a week holds in each, under that week's own."""
    keys, by_week = [column.field for column in keys_of(table.row_type)], "week" in table.row_type.model_fields
    found: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in sorted(map(dict, table), key=lambda row: row.get("week") is not None):
        filled = {name: cell for name, cell in row.items() if cell is not None and name not in keys}
        for week in range(1, weeks + 1) if by_week and row["week"] is None else [row.get("week")]:
            key = tuple(week if name == "week" else row[name] for name in keys)
            found[key] = found.get(key, {}) | filled
    return found


def _signs(name: str, old: Table[Any], new: Table[Any], weeks: int) -> set[int]:
    """Gives 1 for a cell that is harder, -1 for one that is easier, and 0 for any other difference."""
    if name not in _LIMITS | _COSTS:
        return {0}
    before, after = _in_force(old, weeks), _in_force(new, weeks)
    if before.keys() != after.keys():
        return {0}
    limits, signs = _LIMITS.get(name, {}), set()
    for key, cells in before.items():
        for column in {column for column, _ in cells.items() ^ after[key].items()}:
            if column not in limits and column not in _COSTS.get(name, ()):
                return {0}
            was, now = (each.get(column, limits.get(column, 0.0)) for each in (cells, after[key]))
            signs |= {1 if (now < was) == (column in limits) else -1} if now != was else set()
    return signs


def direction(old: Instance, new: Instance) -> int:
    """Gives 1 if the new chain's best plan cannot cost less, -1 if it cannot cost more, and otherwise 0."""
    settings = (column.field for header, column in columns_of(type(old)).items() if header != "name")
    if any(getattr(old, name) != getattr(new, name) for name in settings):
        return 0
    signs: set[int] = set()
    for name in tables_of(type(old)):
        if (before := getattr(old, name)) != (after := getattr(new, name)):
            signs |= _signs(name, before, after, old.calendar.weeks)
    return signs.pop() if len(signs) == 1 else 0
