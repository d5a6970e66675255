"""Weeks and months across the top. Their order tells what a header alone does not."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from ewo_cli.files import dates, periods
from ewo_cli.files.dates import Horizon
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.periods import Period
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.steps.reading import Match, Reading
from ewo_cli.files.steps.weeks import period_of, year_part_of


def _in_sequence(unit: str, numbers: Sequence[int], calendar: Horizon) -> list[Period]:
    """Weeks or months that follow one another, in the years that put most of them into the horizon."""
    assert calendar.first_week
    choices = []
    for year in range(calendar.first_week.year - 1, calendar.first_week.year + 2):
        years = [year]
        for before, number in pairwise(numbers):
            years.append(years[-1] + (number < before))
        with suppress(ValueError):
            choices.append([Period.of(unit, *pair) for pair in zip(years, numbers, strict=True)])
    return min(choices, key=lambda run: sum(calendar.weeks_outside(p.first, p.last) for p in run), default=[])


def _wraps(numbers: Sequence[int]) -> bool:
    falls = [(before, after) for before, after in pairwise(numbers) if after < before]
    return bool(falls) and all(before >= 50 and after <= 3 for before, after in falls)


def _longer_after_shorter(unit: str, grid: CellGrid, match: Match, reading: Reading) -> None:
    """A month holds what the weeks before it leave of it. One between weeks is their subtotal.

    The same holds for a week and days, if `unit` is the week.
    """
    calendar = reading.calendar
    spelling = Spelling(calendar, date_first=next(iter(dates.day_orders(grid.header)), None))
    year_part = year_part_of([grid.header[index] for index in match.wide], reading)
    meant = {
        i: period_of(match.tops.get(i, grid.header[i]), replace(spelling, year_part=year_part)) for i in match.wide
    }
    longer = {index: period for index, period in meant.items() if period and period.unit == unit}
    shorter = {index: period for index, period in meant.items() if period and period.unit not in (unit, "month")}
    for index in match.wide if longer else ():
        number = periods.week_number(grid.header[index]) or periods.day_number(grid.header[index])
        if number and not meant[index]:
            first = calendar.first_day_of(min(number, 1000))
            shorter[index] = Period(first, first, calendar.unit)
    if not longer or not shorter:
        return
    is_daily = calendar.in_days or any((b.first - a.first).days == 1 for a, b in pairwise(shorter.values()))
    covered = max(period.last if is_daily else period.first + timedelta(6) for period in shorter.values())
    are_sums = any(min(shorter) < index < max(shorter) for index in longer)
    for index, period in longer.items():
        if not are_sums and (period.first > covered or period.last < min(each.first for each in shorter.values())):
            continue
        if are_sums or period.last <= covered:
            match.wide.remove(index)
            text = f"is left out, since the {calendar.unit}s of that {unit} have columns of their own."
            reading.problems.warn(grid.place_of(None, index), text, quantities=True)
        elif (period.last - covered).days < 7 and not calendar.in_days:
            text = "could be the sum of its weeks, or its last days. Give the table with `ignore`, or name their week."
            reading.problems.error(grid.place_of(None, index), text)
        else:
            match.tops[index] = replace(period, first=covered + timedelta(1))


def date_the_headers(grid: CellGrid, match: Match, reading: Reading) -> None:
    """Headers stand in the order of time, which tells the years of weeks and months that name none."""
    if match.across != reading.when or match.years is not None:
        return
    of_weeks = [index for index in match.wide if Spelling(reading.calendar).counts_weeks(grid.header[index])]
    weeks = {index: number for index in of_weeks if (number := periods.week_number(grid.header[index]))}
    months = {index: number for index in match.wide if (number := dates.month_number(grid.header[index]))}
    stated, numbers = reading.form.week_numbers, list(weeks.values())
    if reading.calendar.first_week:
        match.tops |= zip(months, _in_sequence("month", list(months.values()), reading.calendar), strict=False)
        if (
            weeks
            and (_wraps(numbers) or numbers == sorted(numbers))
            and (stated == "calendar" or (not stated and _wraps(numbers)))
        ):
            match.tops |= zip(weeks, _in_sequence("week", numbers, reading.calendar), strict=False)
        for unit in ("week", "month") if reading.calendar.in_days else ("month",):
            _longer_after_shorter(unit, grid, match, reading)
    elif _wraps(numbers) and not stated:
        remedy = f"Add the setting first_{reading.when}, or else week_numbers."
        text = f"its week numbers start again, as the calendar's do. {remedy}"
        reading.problems.error(grid.place, text)
