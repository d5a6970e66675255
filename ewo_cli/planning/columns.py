"""Tables as arrays: an instance's columns, and dataclasses with one array for each column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ewo_cli.files.schema import Table

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

T = TypeVar("T", bound=Any)


def numbered(names: Sequence[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def indexes(names: Sequence[str | None], numbers: Mapping[Any, int]) -> Ints:
    """-1 for a name that has no number."""
    known = {name: numbers.get(name, -1) for name in set(names)}
    return np.fromiter(map(known.__getitem__, names), np.int64, len(names))


def figures(table: Table[Any], column: str, empty: float = 0.0) -> Floats:
    if not table.has(column) and len(table) and table.column(column)[0] is None:
        return np.full(len(table), empty)
    values = np.array(table.column(column), dtype=float)
    return np.where(np.isnan(values), empty, values)


def find(sorted_keys: Ints, keys: Ints) -> Ints:
    """Where each key stands, or -1."""
    if not len(sorted_keys):
        return np.full(len(keys), -1)
    at = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[at] == keys, at, -1)


def row_of(unique_keys: Ints, keys: Ints) -> Ints:
    """Like `find`, for keys in any order."""
    order = np.argsort(unique_keys)
    return np.append(order, -1)[find(unique_keys[order], keys)]


def ranges_of(firsts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every number of each range, after the index of its range."""
    which = np.repeat(np.arange(len(firsts)), ends - firsts)
    return which, np.arange(len(which)) + np.repeat(ends - np.cumsum(ends - firsts), ends - firsts)


def totals(index: Ints, weights: Floats, size: int) -> Floats:
    return np.bincount(index, weights, size).astype(float)


def keeping(table: T, rows: Flags | Ints) -> T:
    return type(table)(*(column[rows] for column in vars(table).values()))


def joined(tables: Sequence[T]) -> T:
    return type(tables[0])(*map(np.concatenate, zip(*(vars(table).values() for table in tables), strict=True)))


def from_rows(kind: Any, rows: Sequence[Sequence[float]]) -> Any:
    """For the tables of a plan, whose columns are whole numbers but for the last, the quantity."""
    *keys, quantity = np.array(rows, dtype=float).reshape(len(rows), len(fields(kind))).T
    return kind(*(key.astype(np.int64) for key in keys), quantity)


def tidied(table: T) -> T:
    """A table of a plan in the order of its columns, with like rows added up and none of quantity 0."""
    *keys, quantity = vars(keeping(table, vars(table)["quantity"] != 0)).values()
    if not len(quantity):
        return type(table)(*keys, quantity)
    order = np.lexsort([key.astype(np.min_scalar_type(-1 - int(np.abs(key).max()))) for key in reversed(keys)])
    keys = [key[order] for key in keys]
    first = np.flatnonzero(np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0)))
    return type(table)(*(key[first] for key in keys), np.add.reduceat(quantity[order], first))
