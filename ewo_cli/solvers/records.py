"""Records that are classes to mypy, and rows of a NumPy array to the kernels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Protocol, TypeVar, get_type_hints

import numpy as np


class Record:
    """A subclass declares its fields as `float`, `int` or `bool`. It has no instances of its own."""


R = TypeVar("R", bound=Record)


class Rows(Protocol[R]):
    """An array of records."""

    def __getitem__(self, index: int) -> R: ...

    def __setitem__(self, index: int, row: R) -> None: ...

    def __len__(self) -> int: ...


@cache
def dtype_of(kind: type[Record]) -> np.dtype:
    return np.dtype(list(get_type_hints(kind).items()), align=True)


def blank(kind: type[Record], count: int) -> Any:
    return np.zeros(count, dtype_of(kind))


def rows_of(kind: type[Record], rows: Iterable[Mapping[str, float]], room: int = 0) -> Any:
    """Fields that a row leaves out are 0. There is `room` for so many more rows."""
    empty = dict.fromkeys(dtype_of(kind).names or (), 0.0)
    given = [tuple((empty | dict(row)).values()) for row in rows]
    array = blank(kind, len(given) + room)
    array[: len(given)] = given
    return array
