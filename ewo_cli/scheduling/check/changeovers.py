"""What one sequence on one line needs, looked up in `changeovers` and `changeover_rules`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain, product
from typing import Any, NamedTuple, TypeVar

from ewo_cli.files.table import Table
from ewo_cli.scheduling.check.recipes import Recipes, values_in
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
    def __init__(self, plant: PlantTables, recipes: Recipes) -> None:
        self._values, self._adds = recipes.values, plant.changeover_rules.column("adds")
        self._changeovers, self._rules = _figures(plant.changeovers), _figures(plant.changeover_rules)
        self._mixers = {row.line for row in plant.lines if row.stage == "mix"}
        keys = zip(*map(plant.changeovers.column, ("line", "before", "after")), strict=True)
        self._by_name: dict[Key, int] = dict(zip(keys, range(len(plant.changeovers)), strict=True))
        self._by_attribute: dict[str, dict[Key, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index, rule in enumerate(plant.changeover_rules):
            before, after = (min(values_in(rule.attribute, cell)) for cell in (rule.before, rule.after))
            self._by_attribute[rule.attribute.casefold()][rule.line, before, after].append(index)
        self.between = lru_cache(maxsize=200_000)(self._between)

    def _between(self, line: str, before: str | None, after: str) -> Transition:
        if before is None or (before == after and line not in self._mixers):
            return Transition()
        # Only a row that names a base twice puts a changeover between two of its batches.
        keys = [(line, after, after), (ANY, after, after)] if before == after else _keys(line, before, after)
        found = [_transition(self._changeovers, row) for row in _most_specific(self._by_name, keys)]
        added = 0.0
        for attribute, rules in self._by_attribute.items():
            old, new, adding = self._values(before, attribute), self._values(after, attribute), 0.0
            for lost, gained in product(old - new or [ANY], new - old or [ANY]) if old != new else ():
                for row in chain.from_iterable(_most_specific(rules, _keys(line, lost, gained))):
                    rule = _transition(self._rules, row)
                    adding = max(adding, rule.hours) if self._adds[row] else adding
                    found.append(rule._replace(hours=0.0) if self._adds[row] else rule)
            added += adding
        hours, cost, clean = map(max, zip(Transition(), *found, strict=True))
        return Transition(hours + added, cost, clean)
