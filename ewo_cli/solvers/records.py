"""Records that are classes to mypy, and rows of a NumPy array to the kernels."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np


class Record:
    """A subclass declares its fields as `float`, `int` or `bool`. It has no instances of its own."""


R = TypeVar("R", bound=Record)


class Rows(Protocol[R]):
    """An array of records."""

    @overload
    def __getitem__(self, index: int) -> R: ...

    @overload
    def __getitem__(self, index: str | slice) -> Any: ...

    def __setitem__(self, index: int, row: R) -> None: ...

    def __len__(self) -> int: ...


_fields: Callable[[type], dict[str, type]] = cache(get_type_hints)


def dtype_of(kind: type[Record]) -> np.dtype:
    return np.dtype(list(_fields(kind).items()), align=True)


def blank(kind: type[Record], count: int) -> Any:
    return np.zeros(count, dtype_of(kind))


def rows_of(kind: type[Record], rows: Iterable[Mapping[str, float]], room: int = 0) -> Any:
    """Fields that a row leaves out are 0. There is `room` for so many more rows."""
    empty = dict.fromkeys(dtype_of(kind).names or (), 0.0)
    given = [tuple((empty | dict(row)).values()) for row in rows]
    array = blank(kind, len(given) + room)
    array[: len(given)] = given
    return array


def as_tuples(kind: type[R], array: Any) -> list[R]:
    """Python reads the fields of a tuple far sooner than those of an array's record."""
    row = cast(Any, namedtuple("row", _fields(kind)))
    return list(map(row._make, array.tolist()))
