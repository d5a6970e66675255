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


def _months_after_weeks(grid: CellGrid, match: Match, reading: Reading) -> None:
    """A month holds what the weeks before it leave of it. One between weeks is their subtotal."""
    spelling = Spelling(reading.calendar, date_first=next(iter(dates.day_orders(grid.header)), None))
    year_part = year_part_of([grid.header[index] for index in match.wide], reading)
    meant = {
        i: period_of(match.tops.get(i, grid.header[i]), replace(spelling, year_part=year_part)) for i in match.wide
    }
    months = {index: period for index, period in meant.items() if period and period.unit == "month"}
    weeks = {index: period for index, period in meant.items() if period and period.unit != "month"}
    numbered = [index for index in match.wide if not meant[index] and periods.week_number(grid.header[index])]
    if (first := reading.calendar.first_week) and months:
        for index in numbered:
            monday = first + timedelta(weeks=min(periods.week_number(grid.header[index]) or 0, 1000) - 1)
            weeks[index] = Period(monday, monday, "week")
    if not months or not weeks:
        return
    is_daily = any((b.first - a.first).days == 1 for a, b in pairwise(weeks.values()))
    covered = max(period.first for period in weeks.values()) + timedelta(0 if is_daily else 6)
    are_sums = any(min(weeks) < index < max(weeks) for index in months)
    for index, month in months.items():
        if not are_sums and (month.first > covered or month.last < min(period.first for period in weeks.values())):
            continue
        if are_sums or month.last <= covered:
            match.wide.remove(index)
            text = "is left out, since the weeks of that month have columns of their own."
            reading.problems.warn(grid.place_of(None, index), text, quantities=True)
        elif (month.last - covered).days < 7:
            text = "could be the sum of its weeks, or its last days. Give the table with `ignore`, or name their week."
            reading.problems.error(grid.place_of(None, index), text)
        else:
            match.tops[index] = replace(month, first=covered + timedelta(1))


def date_the_headers(grid: CellGrid, match: Match, reading: Reading) -> None:
    """Headers stand in the order of time, which tells the years of weeks and months that name none."""
    if match.across != "week" or match.years is not None:
        return
    weeks = {index: number for index in match.wide if (number := periods.week_number(grid.header[index]))}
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
        _months_after_weeks(grid, match, reading)
    elif _wraps(numbers) and not stated:
        text = "its week numbers start again, as the calendar's do. Add the setting first_week, or else week_numbers."
        reading.problems.error(grid.place, text)
