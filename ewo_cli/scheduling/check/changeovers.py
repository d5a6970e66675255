"""What one sequence on one line needs, looked up in `changeovers` and `changeover_rules`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeVar

from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.attributes import BASE, NO_VALUE, names_in
from ewo_cli.scheduling.instance.schema import ANY, PlantTables

Key = tuple[str, str, str]  # line, from, to
Found = TypeVar("Found")


class Transition(NamedTuple):
    hours: float = 0.0  # infinite if the sequence is forbidden
    cost: float = 0.0
    clean: bool = False


def _most_specific(rows: Mapping[Key, Found], keys: list[Key]) -> list[Found]:
    """Of the rows with these keys, those with the fewest `*`."""
    found = [key for key in keys if key in rows]
    fewest = min((key.count(ANY) for key in found), default=0)
    return [rows[key] for key in found if key.count(ANY) == fewest]


def _keys(line: str, before: str, after: str) -> list[Key]:
    return list(product((line, ANY), (before, ANY), (after, ANY)))


def _figures(table: Table[Any]) -> list[list[Any]]:
    return [table.column(name) for name in ("minutes", "cost", "clean")]


def _transition(figures: list[list[Any]], row: int) -> Transition:
    minutes, cost, clean = (column[row] for column in figures)
    return Transition(math.inf if minutes == "forbidden" else minutes / 60, cost, clean)


class ChangeoverRows:
    def __init__(self, plant: PlantTables) -> None:
        self._changeovers, self._rules = _figures(plant.changeovers), _figures(plant.changeover_rules)
        self._mixers = {row.line for row in plant.lines if row.stage == "mix"}
        keys = zip(*map(plant.changeovers.column, ("line", "before", "after")), strict=True)
        self._by_name: dict[Key, int] = dict(zip(keys, range(len(plant.changeovers)), strict=True))
        self._by_attribute: dict[str, dict[Key, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index, rule in enumerate(plant.changeover_rules):
            before, after = (min(names_in(rule.attribute, cell)) for cell in (rule.before, rule.after))
            self._by_attribute[rule.attribute.casefold()][rule.line, before, after].append(index)
        self._values: dict[tuple[str, str], set[str]] = defaultdict(set)
        for row in plant.attributes:
            self._values[row.product, row.attribute.casefold()] |= names_in(row.attribute, row.value)
        self._base = {row.product: row.base for row in plant.products if row.base}
        self.between = lru_cache(maxsize=200_000)(self._between)

    def _values_of(self, material: str, attribute: str) -> set[str]:
        base = self._base.get(material, material)
        if attribute == BASE:
            return {base}
        return self._values[material, attribute] or self._values[base, attribute] or {NO_VALUE}

    def _between(self, line: str, before: str | None, after: str) -> Transition:
        if before is None or (before == after and line not in self._mixers):
            return Transition()
        # Only a row that names a base twice puts a changeover between two of its batches.
        keys = [(line, after, after), (ANY, after, after)] if before == after else _keys(line, before, after)
        found = [_transition(self._changeovers, row) for row in _most_specific(self._by_name, keys)]
        for attribute, rules in self._by_attribute.items():
            old, new = (self._values_of(material, attribute) for material in (before, after))
            for lost, gained in product(old - new or [ANY], new - old or [ANY]) if old != new else ():
                winners = _most_specific(rules, _keys(line, lost, gained))
                found += [_transition(self._rules, row) for rows in winners for row in rows]
        return Transition(*map(max, zip(Transition(), *found, strict=True)))
