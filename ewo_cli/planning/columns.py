"""Helpers for tables that are dataclasses with one array for each column."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from ewo_cli.planning.network.arrays import Flags, Ints

T = TypeVar("T", bound=Any)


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
