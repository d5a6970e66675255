"""`changeovers` and `changeover_rules` with their wildcards worked out: matrices for each line."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.attributes import NO_VALUE, attribute_values, names_in
from ewo_cli.scheduling.instance.schema import ANY, PlantTables

FORBIDDEN = math.inf
_NO_ROW = 4  # more `*` than a row can have
_NOTHING = 0  # the number of an attribute's value that is lost or gained where none is, and that only `*` matches

Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Transitions:
    """From one of `plant.materials` to another. Lines with the same rows share one of these."""

    hours: Matrix
    cost: Matrix
    clean: NDArray[np.bool_]


@dataclass(frozen=True)
class Clash:
    """A row with a `*` that allows a sequence on a line, and a forbidden one with more of them."""

    table: Table[Any]
    first: int
    second: int
    line: str
    before: str
    after: str


class _CompetingRows:
    """Rows that compete with one another, with the names in `from` and `to` as numbers. `*` is -1."""

    def __init__(
        self,
        table: Table[Any],
        rows: Sequence[int],
        names: Sequence[str],
        sides: Sequence[Sequence[str]],
        timed: Sequence[bool] | bool = True,
    ) -> None:
        """Rows that are not `timed` compete too, but take no time."""
        self.table, self.names = table, names
        number = {name: k for k, name in enumerate(names)} | {ANY: -1}
        self.before, self.after = (np.array([number.get(name, -1) for name in side], np.int64) for side in sides)
        self.hours = np.array([FORBIDDEN if m == "forbidden" else m / 60 for m in table.column("minutes")])
        self.hours = np.where(timed, self.hours, 0.0)
        self.cost, self.clean = np.array(table.column("cost"), float), np.array(table.column("clean"), bool)
        self.of_line: dict[str, list[int]] = defaultdict(list)
        lines = table.column("line")
        for row in rows:
            self.of_line[lines[row]].append(row)

    def cells(self, row: int) -> tuple[slice, slice]:
        a, b = (slice(None) if k < 0 else slice(k, k + 1) for k in (self.before[row], self.after[row]))
        return a, b

    def patterns(self, line: str) -> list[tuple[int, int]]:
        """The rows with a `*` that apply to a line, each behind its number of them."""
        rows = [(int(name == ANY), row) for name in (line, ANY) for row in self.of_line.get(name, ())]
        counted = ((star + int(self.before[row] < 0) + int(self.after[row] < 0), row) for star, row in rows)
        return sorted(entry for entry in counted if entry[0])

    def resolve(self, line: str, to_itself: bool) -> tuple[Transitions, NDArray[np.int8], Indices]:
        """Also the number of `*` in each cell's winning rows, and the longest of them."""
        shape = (len(self.names),) * 2
        matrix: NDArray[Any]
        found = Transitions(np.zeros(shape), np.zeros(shape), np.zeros(shape, bool))
        stars, winner = np.full(shape, _NO_ROW, np.int8), np.zeros(shape, np.int64)
        own = np.array(self.of_line.get(line, ()), np.int64)
        exact = own[(self.before[own] >= 0) & (self.after[own] >= 0)]
        named = (self.before[exact], self.after[exact])
        stars[named], winner[named] = 0, exact
        for matrix, values in ((found.hours, self.hours), (found.cost, self.cost), (found.clean, self.clean)):
            if values.any():
                np.maximum.at(matrix, named, values[exact])
        for count, row in self.patterns(line):
            cells = self.cells(row)
            wins = stars[cells] >= count
            longest = wins & ((stars[cells] > count) | (found.hours[cells] < self.hours[row]))
            for matrix, value in ((found.hours, self.hours[row]), (winner, row), (stars, count)):
                np.copyto(matrix[cells], value, where=longest)
            for matrix, value in ((found.cost, self.cost[row]), (found.clean, self.clean[row])):
                if value:
                    np.maximum(matrix[cells], value, out=matrix[cells], where=wins)
        # Only a row that names one material twice is a changeover to itself.
        same = np.flatnonzero(stars.diagonal() < _NO_ROW)
        if to_itself:
            same = same[np.minimum(self.before, self.after)[winner[same, same]] < 0]
        for matrix in (found.hours, found.cost, found.clean):
            filled = same[matrix[same, same] != 0]  # a matrix that is never written takes no memory
            matrix[filled, filled] = 0
        stars[same, same] = _NO_ROW
        return found, stars, winner


class Changeovers:
    def __init__(self, plant: PlantTables) -> None:
        self._names = names = plant.materials
        self._index = {name: i for i, name in enumerate(names)}
        sides = [plant.changeovers.column(side) for side in ("before", "after")]
        self._by_name = _CompetingRows(plant.changeovers, range(len(plant.changeovers)), names, sides)
        self._by_attribute = list(_attribute_rows(plant))
        self._runs: dict[str, list[int]] = defaultdict(list)
        for line, material in zip(plant.rates.column("line"), plant.rates.column("product"), strict=True):
            self._runs[line].append(self._index[material])
        self._lines = {line.line: line for line in plant.lines}
        self.of: dict[str, Transitions] = {}
        self.overrides: list[Clash] = []
        self.missing: dict[str, list[tuple[str, str]]] = {}  # the pairs without a row, on lines that have some
        alike = defaultdict(list)
        for line in plant.lines:
            has_rows = any(line.line in rows.of_line for rows in (self._by_name, *(r for r, *_ in self._by_attribute)))
            alike[line.line if has_rows else ANY, line.stage].append(line.line)
        shared: dict[tuple[int, ...], Transitions] = {}
        for lines in alike.values():
            found = self._combined(lines)
            key = tuple(hash(m.tobytes()) if m.any() else 0 for m in (found.hours, found.cost, found.clean))
            self.of |= dict.fromkeys(lines, shared.setdefault(key, found))

    def hours(self, line: str, before: str | None, after: str) -> float:
        """Infinite if the sequence is forbidden."""
        return 0.0 if before is None else float(self.of[line].hours[self._index[before], self._index[after]])

    def _combined(self, lines: list[str]) -> Transitions:
        """For lines to which the same rows apply."""
        first = lines[0]
        found, stars, winner = self._by_name.resolve(first, to_itself=self._lines[first].stage == "mix")
        everything = np.arange(len(self._names))
        by_rules = [each for each in self._by_attribute if first in each[0].of_line or ANY in each[0].of_line]
        for line in lines:
            self._note_overrides(self._by_name, line, everything, stars, winner)
            if not by_rules:
                self._note_missing(line, stars)
        added = []
        for rows, adding, values in by_rules:
            rule, stars, winner = rows.resolve(first, to_itself=False)
            for line in lines:
                self._note_overrides(rows, line, values.held, stars, winner)
            for matrix, more in ((found.hours, rule.hours), (found.cost, rule.cost), (found.clean, rule.clean)):
                if more.any():
                    np.maximum(matrix, values.worst(more), out=matrix)
            if adding.hours.any():
                added.append(values.worst(adding.resolve(first, to_itself=False)[0].hours))
        for hours in added:
            np.add(found.hours, hours, out=found.hours)
        return found

    def _note_missing(self, line: str, stars: NDArray[np.int8]) -> None:
        own = np.array(sorted(self._runs[line]), np.int64)
        absent = (stars[np.ix_(own, own)] == _NO_ROW) & ~np.eye(len(own), dtype=bool)
        if 0 < absent.sum() < len(own) * (len(own) - 1):
            self.missing[line] = [(self._names[a], self._names[b]) for a, b in own[np.argwhere(absent)]]

    def _note_overrides(
        self, rows: _CompetingRows, line: str, values: Indices, stars: NDArray[np.int8], winner: Indices
    ) -> None:
        """Only among sequences that can occur on the line."""
        last = self._lines[line].last_product
        afters = np.unique(values[self._runs[line]])
        befores = afters if last is None else np.union1d(afters, values[self._index[last]])
        for count, row in (entry for entry in rows.patterns(line) if rows.hours[entry[1]] == FORBIDDEN):
            a, b = (
                side if k < 0 else side[side == k]
                for side, k in ((befores, rows.before[row]), (afters, rows.after[row]))
            )
            fewest, other = stars[np.ix_(a, b)], winner[np.ix_(a, b)]
            beaten = (rows.hours[other] < FORBIDDEN) & (a[:, None] != b) & (fewest > 0) & (fewest < count)
            for rival in np.unique(other[beaten]):
                i, j = np.argwhere(beaten & (other == rival))[0]
                self.overrides.append(Clash(rows.table, int(rival), row, line, rows.names[a[i]], rows.names[b[j]]))


class _HeldValues:
    """The values that each material has of one attribute, as numbers."""

    def __init__(self, of_materials: Sequence[Sequence[int]], count: int) -> None:
        # Each row is filled up with its first value, which changes no maximum.
        width = max(map(len, of_materials), default=1)
        self.held = np.array([[*own, *[own[0]] * (width - len(own))] for own in of_materials], np.int64)
        sets, self._set_of = np.unique(self.held.reshape(-1, width), axis=0, return_inverse=True)
        has = np.zeros((count, len(sets)), bool)
        has[sets, np.arange(len(sets))[:, None]] = True
        # From one set to another: each value that the first has and the second lacks.
        lost = np.where(has[sets.T], _NOTHING, sets.T[..., None])
        self._lost = np.where(lost == _NOTHING, lost.max(axis=0), lost)

    def worst(self, by_value: NDArray[Any]) -> NDArray[Any]:
        """From one material to another: the most that any pair of a lost and a gained value asks for."""
        by_set = np.zeros(self._lost.shape[1:], by_value.dtype)
        for lost, gained in product(self._lost, repeat=2):
            np.maximum(by_set, by_value[lost, gained.T], out=by_set)
        return by_set[np.ix_(self._set_of.ravel(), self._set_of.ravel())]


def _attribute_rows(plant: PlantTables) -> Iterator[tuple[_CompetingRows, _CompetingRows, _HeldValues]]:
    """For each attribute: its rules with the times that do not add, the same with those that do, and its values."""
    table, values, rows = plant.changeover_rules, attribute_values(plant), defaultdict(list)
    for row, attribute in enumerate(table.column("attribute")):
        rows[attribute.casefold()].append(row)
    adds = [rule.adds and rule.minutes != "forbidden" for rule in table]
    for attribute, own in rows.items():
        held = [sorted(values.get(attribute, {}).get(name, [NO_VALUE])) for name in plant.materials]
        sides = [
            [min(names_in(attribute, cell), default=cell) for cell in table.column(side)]
            for side in ("before", "after")
        ]
        names = list(
            dict.fromkeys(["", *(name for each in held for name in each), *(s[k] for s in sides for k in own)])
        )
        number = {name: k for k, name in enumerate(names)}
        numbers = [[number[name] for name in each] for each in held]
        plain, adding = (_CompetingRows(table, own, names, sides, [each == k for each in adds]) for k in (False, True))
        yield plain, adding, _HeldValues(numbers, len(names))
