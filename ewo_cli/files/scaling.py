"""`--scale TABLE.COLUMN=FACTOR`: an instance with some columns multiplied, for a what-if."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ewo_cli.files.cells import folded, out_of_range
from ewo_cli.files.columns import ColumnSpec, columns_of, tables_of
from ewo_cli.files.hints import hint_for
from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.files.reader import I
from ewo_cli.files.schema import Kind, Table


def scaled(instance: I, factors: Mapping[str, float]) -> tuple[I, list[str]]:
    """And the warnings of the scaled instance, which is validated again."""
    if not factors:
        return instance, []
    for target, factor in factors.items():
        name, column = _column(instance, target)
        flag, weekdays = f"--scale {target}={factor:g}", instance.weekdays.get(name)
        instance = instance.model_copy(update={name: _multiplied(getattr(instance, name), column, factor, flag)})
        if weekdays and any(weekdays.column(column.field)):
            instance._weekdays = instance.weekdays | {name: _multiplied(weekdays, column, factor, flag)}
    problems = Problems(instance.worded)
    instance.validate_tables(problems)
    try:
        problems.raise_errors()
    except InputError as error:
        raise InputError([f"{message} (After --scale.)" for message in error.messages]) from None
    return instance, problems.warnings


def _column(instance: I, target: str) -> tuple[str, ColumnSpec]:
    tables = tables_of(type(instance))
    name, _, header = map(folded, target.partition("."))
    if name not in tables:
        hint = did_you_mean(name, tables) or f" Known: {', '.join(tables)}."
        raise InputError(f"--scale {target}: {quoted(name)} is not a table.{hint}")
    numbers = {key: each for key, each in columns_of(tables[name]).items() if each.kind in (Kind.NUMBER, Kind.WHOLE)}
    if header not in numbers:
        hint = hint_for(header, numbers) or f" It has {', '.join(numbers) or 'none'}."
        raise InputError(f"--scale {target}: {quoted(header)} is not a column of numbers in {name}.{hint}")
    return name, numbers[header]


def _multiplied(table: Table[Any], column: ColumnSpec, factor: float, flag: str) -> Table[Any]:
    values = table.column(column.field)
    # Twelve digits keep 100 x 1.1 a whole number.
    new: dict[Any, Any] = {old: float(f"{old * factor:.12g}") for old in set(values) if isinstance(old, int | float)}
    if not any(new):
        raise InputError(f"{flag} has no effect, because that column holds no number but 0. Fill it in first.")
    if column.kind is Kind.WHOLE:
        new = {old: int(value + 0.5) for old, value in new.items()}
    try:
        column.validator.validate_python(list(new.values()))
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        place = table.place(values.index(list(new)[int(fault["loc"][0])]), column.field)
        raise InputError(f"{flag}: {place} then {out_of_range(fault)} Choose another factor.") from None
    return table.replacing(**{column.field: [new.get(value, value) for value in values]})
