"""Records that are classes to mypy, and rows of a NumPy array to the kernels."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, cast, get_type_hints, overload

import numpy as np

# These keep a record small where there are millions of it.
Int32 = Annotated[int, np.int32]
Int16 = Annotated[int, np.int16]


class Record:
    """A subclass declares its fields as `float`, `int`, `bool` or one of the above. It has no instances of its own."""


R = TypeVar("R", bound=Record)


class Rows(np.ndarray, Generic[R]):
    """An array of records. It is only a type."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, index: int | np.integer[Any]) -> R: ...

        @overload
        def __getitem__(self, index: Any) -> Any: ...

        def __getitem__(self, index: Any) -> Any: ...

        def __setitem__(self, index: Any, value: Any) -> None: ...


_fields: Callable[[type], dict[str, Any]] = cache(partial(get_type_hints, include_extras=True))


def dtype_of(kind: type[Record]) -> np.dtype:
    """The widest fields come first, so that none needs padding."""
    fields = [(name, np.dtype(getattr(hint, "__metadata__", [hint])[0])) for name, hint in _fields(kind).items()]
    return np.dtype(sorted(fields, key=lambda field: -field[1].itemsize), align=True)


def blank(kind: type[Record], count: int) -> Any:
    return np.zeros(count, dtype_of(kind))


def table(kind: type[Record], count: int, **columns: Any) -> Any:
    """Columns that are left out are 0."""
    rows = blank(kind, count)
    for name, column in columns.items():
        rows[name] = column
    return rows


def in_one(kind: type[Record], *parts: Any) -> Any:
    """NumPy would drop the padding, and so give the kernels another type."""
    return np.concatenate(parts, dtype=dtype_of(kind))


def rows_of(kind: type[Record], rows: Iterable[Mapping[str, float]], room: int = 0) -> Any:
    """Fields that a row leaves out are 0. There is `room` for so many more rows."""
    empty = dict.fromkeys(dtype_of(kind).names or (), 0.0)
    given = [tuple((empty | dict(row)).values()) for row in rows]
    array = blank(kind, len(given) + room)
    array[: len(given)] = given
    return array


def as_tuples(kind: type[R], array: Any) -> list[R]:
    """Python reads the fields of a tuple far sooner than those of an array's record."""
    row = cast(Any, namedtuple("row", array.dtype.names))
    return list(map(row._make, array.tolist()))
