"""Quantities, once parsed: in one unit, in weeks, overdue or not, and net of returns."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from ewo_cli.files.cells import cell_text, folded
from ewo_cli.files.columns import ColumnSpec, keys_of, totalled_in
from ewo_cli.files.limits import LARGEST_NUMBER
from ewo_cli.files.periods import Period
from ewo_cli.files.problems import quoted
from ewo_cli.files.schema import Kind, Table, Trait
from ewo_cli.files.steps.reading import Layout, Reading
from ewo_cli.files.wording import largest_items


def identity_of(table: Table[Any], reading: Reading) -> list[tuple[Any, ...]]:
    """For each row, what it must share with another for the two to be added up."""
    columns = [
        column
        for column in reading.declared.values()
        if column.kind in (Kind.WEEK, Kind.TIME) or (column.required and not column.is_number)
    ]
    return list(zip(*(table.column(column.field) for column in keys_of(reading.row_type) or columns), strict=True))


def scaled_column(reading: Reading) -> ColumnSpec | None:
    declared = reading.declared
    return totalled_in(reading.row_type) or declared.get("capacity") or declared.get("rate")


def scale_units(table: Table[Any], layout: Layout, reading: Reading) -> Table[Any]:
    if layout.units is None:
        return table
    place = layout.origin.place.at(column=reading.form.unit_column)
    if (column := scaled_column(reading)) is None:
        reading.problems.error(place, "this table has no quantity for `units` to multiply. Remove it.")
        return table
    loosely = {folded(unit): factor for unit, factor in reading.form.factors.items()}
    texts = {cell: cell_text(cell) for cell in set(layout.units)}
    factors = {cell: reading.form.factors.get(text) or loosely.get(folded(text)) for cell, text in texts.items()}
    values = []
    for row, (value, unit) in enumerate(zip(table.column(column.field), layout.units, strict=True)):
        values.append(value and float(f"{value * (factors[unit] or 1):.15g}"))
        if value and not factors[unit]:
            text = f"the unit {quoted(texts[unit])} has no factor. Add it to the factors of `units`."
            reading.problems.error(place.at(table.place(row).row), text)
        elif value and abs(values[-1]) > LARGEST_NUMBER:
            reading.problems.error(table.place(row, column.field), f"is above {LARGEST_NUMBER:g}, once converted.")
    return table.replacing(**{column.field: values})


def _shares(month: Period, by_days: bool, reading: Reading) -> dict[int, float]:
    """A month's weeks, or its days. A level holds in the weeks whose Thursday is the month's."""
    by_days |= reading.calendar.in_days
    days = Counter(reading.calendar.week(day) for day in month.days() if by_days or day.weekday() == 3)
    return {week: count / days.total() for week, count in days.items()}


def split_weekdays(table: Table[Any], reading: Reading) -> Table[Any]:
    """Makes five rows of one for `Mon-Fri`."""
    if not any(column.or_weekday for column in reading.declared.values()):
        return table
    cells = enumerate(table.column("week"))
    rows = [(row, day) for row, cell in cells for day in (cell.split(";") if isinstance(cell, str) else [cell])]
    return table.keeping([row for row, _ in rows]).replacing(week=[day for _, day in rows])


def spread_months(table: Table[Any], reading: Reading) -> Table[Any]:
    """In a horizon of days, a week is spread as a month is."""
    named, when, per = table.origin.periods.get("week", ()), reading.when, reading.form.per
    months = {period for period in set(named) if period and period.unit not in ("day", when)}
    if per not in (None, when) and not any(month.unit == per for month in months):
        reading.problems.error(
            table.place(), f"`per: {per}` is given, but no row names a {per}. Name them in `{when}`."
        )
    if not months:
        return table
    adds = reading.column(Trait.ADDS)
    shares = {month: _shares(month, adds is not None, reading) for month in months}
    rows = [
        (row, *share)
        for row, (period, week) in enumerate(zip(named, table.column("week"), strict=True))
        for share in (shares[period].items() if period in months else [(week, 1.0)])
    ]
    columns = {"week": [week for _, week, _ in rows]}
    for column in reading.declared.values():
        whole = table.column(column.field)
        if column is adds or (Trait.PER_WEEK in column.traits and per not in (None, when)):
            columns[column.field] = [whole[row] and whole[row] * share for row, _, share in rows]
        for row, period in enumerate(named if Trait.PER_WEEK in column.traits and per != when else ()):
            if period and period in months and period.unit != per and whole[row]:
                what, unit = period if period.unit == "month" else f"the week of {period}", period.unit
                text = f"is given for {what}. For the whole {unit}, give the table as {{file: ..., per: {unit}}}"
                remedy = f"for each of its {when}s, with per: {when}"
                reading.problems.error(table.place(row, column.field), f"{text}; {remedy}.")
    return table.keeping([row for row, _, _ in rows]).replacing(**columns)


def _by_item(table: Table[Any], amounts: dict[int, float], reading: Reading) -> str:
    """These rows' amounts, by the table's first column of names that every row has."""
    column = next(c for c in reading.declared.values() if c.required and c.kind is Kind.NAME)
    items = table.column(column.field)
    return largest_items((items[row], amount) for row, amount in amounts.items())


def settle_past(table: Table[Any], reading: Reading) -> Table[Any]:
    column, adds, past = reading.column(Trait.OVERDUE), reading.column(Trait.ADDS), reading.form.past
    if not column or not adds or min(weeks := table.column(column.field), default=1) >= 1:
        return table
    if past not in (None, "drop"):
        moved = table.replacing(**{column.field: [max(week, 1) for week in weeks]})
        named = [None if week < 1 else period for week, period in zip(weeks, table.periods(column.field), strict=True)]
        moved.origin = replace(table.origin, periods={**table.origin.periods, column.field: named})
        return moved
    amounts = table.column(adds.field)
    if overdue := {row: amounts[row] for row, week in enumerate(weeks) if week < 1 and amounts[row]}:
        text = f"{_by_item(table, overdue, reading)} is overdue, before {reading.when} 1"
        if past:
            reading.problems.warn(table.place(), f"{text}, and is left out.", quantities=True)
        else:
            remedy = f"If it is still open, add the setting past: first-{reading.when}; if not, past: drop."
            remedy += " A table may have its own."
            reading.problems.error(table.place(min(overdue), column.field), f"{text}. {remedy}")
    return table.keeping([row for row, week in enumerate(weeks) if week >= 1])


def net_returns(table: Table[Any], reading: Reading) -> Table[Any]:
    """Takes each negative quantity off the rows that it would be added to, the last ones first."""
    adds = reading.column(Trait.ADDS)
    if not reading.form.negative or not adds:
        return table
    amounts, identity = list(table.column(adds.field)), identity_of(table, reading)
    returned: dict[tuple[Any, ...], float] = defaultdict(float)
    rows = {}
    for row, amount in enumerate(amounts):
        if amount < 0:
            returned[identity[row]] -= amount
            rows[identity[row]] = row
    for row in reversed(range(len(amounts))):
        if amounts[row] > 0 and identity[row] in returned:
            taken = min(amounts[row], returned[identity[row]])
            amounts[row] = float(f"{amounts[row] - taken:.14g}")
            returned[identity[row]] -= taken
    if left := {rows[key]: amount for key, amount in returned.items() if amount > 1e-9}:
        text = f"of the returns, {_by_item(table, left, reading)} finds nothing to be netted off, and is left out."
        reading.problems.warn(table.place(), text, quantities=True)
    kept = [row for row, amount in enumerate(amounts) if amount > 0 or (amount == 0 and adds.takes_zero)]
    return table.replacing(**{adds.field: amounts}).keeping(kept)
