"""What a column of weeks means as a whole: weeks or months, and by the calendar or by the horizon."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from ewo_cli.files import dates, periods
from ewo_cli.files.cells import Cell, Spelling, cell_text, folded
from ewo_cli.files.dates import Calendar
from ewo_cli.files.grid import Grid
from ewo_cli.files.numbers import readings
from ewo_cli.files.periods import Period
from ewo_cli.files.problems import Place, quoted
from ewo_cli.files.schema import Kind, Trait
from ewo_cli.files.steps.reading import Layout, Match, Reading

_LAST_WEEKS = (52, 53)
_RECENT_WEEKS = 4  # of the past, which an export may still hold
_NEAR_WEEKS = 8


def _period(cell: Cell, spelling: Spelling) -> Period | None:
    with suppress(ValueError, OverflowError):  # told when the cell is parsed
        return period if isinstance(period := spelling.period(cell), Period) else None
    return None


def _in_sequence(unit: str, numbers: Sequence[int], calendar: Calendar) -> list[Period]:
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


def _is_sum(grid: Grid, total: int, parts: Sequence[int]) -> bool:
    def added(index: int) -> float:
        return sum(next(iter(readings(text).values()), 0) for text in grid.texts(index))

    return any(math.isclose(added(total), sum(map(added, parts[-count:])), rel_tol=1e-3) for count in (3, 4, 5, 6))


def _months_after_weeks(grid: Grid, match: Match, reading: Reading) -> None:
    """A month holds what the weeks before it leave of it. One that only adds up its weeks is left out."""
    spelling = Spelling(reading.calendar, date_first=next(iter(dates.day_orders(grid.header)), None))
    year_part = _year_part([grid.header[index] for index in match.wide], reading, None)
    meant = {i: _period(match.tops.get(i, grid.header[i]), replace(spelling, year_part=year_part)) for i in match.wide}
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
    for index, month in months.items():
        if month.first > covered or month.last < min(period.first for period in weeks.values()):
            continue
        if month.last <= covered or ((month.last - covered).days < 7 and _is_sum(grid, index, sorted(weeks))):
            match.wide.remove(index)
            text = "is left out, since the weeks of that month have columns of their own."
            reading.problems.warn(grid.place_of(None, index), text, quantities=True)
        else:
            match.tops[index] = replace(month, first=covered + timedelta(1))


def date_the_headers(grid: Grid, match: Match, reading: Reading) -> None:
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
        return
    if _wraps(numbers) and not stated:
        text = "its week numbers start again, as the calendar's do. Add the setting first_week to have them read so."
        reading.problems.warn(grid.place, text, quantities=True)
    # Without a calendar, a month among numbered weeks can only be their sum.
    for index in months if weeks else ():
        match.wide.remove(index)
        reading.problems.warn(grid.place_of(None, index), "is a month among weeks, and is ignored.", quantities=True)


def _with_years(layout: Layout, reading: Reading) -> None:
    """Joins a column of years to the numbers of weeks or months."""
    header = layout.origin.headers.get("week")
    is_monthly = reading.form.period == "month" or (isinstance(header, str) and "month" in folded(header))

    def joined(year: Cell, cell: Cell) -> Cell:
        text = cell_text(cell)
        number, month = periods.week_number(text), dates.month_number(text)
        if not periods.is_year(cell_text(year)) or not (number or month):
            return cell
        return f"{cell_text(year)[:4]}-{'M' if month or is_monthly else 'W'}{number or month:02}"

    if layout.years is not None and reading.form.week_numbers != "horizon":
        pairs = list(zip(layout.years, layout.cells["week"], strict=True))
        layout.cells["week"] = list(map({pair: joined(*pair) for pair in set(pairs)}.__getitem__, pairs))


def _year_part(texts: Collection[str], reading: Reading, place: Place | None) -> str | None:
    """Whether the 02 of `2027-02` or `02.2027` is a week or a month. None if the column allows both."""
    given = {text: pair for text in texts if (pair := periods.year_and_part(text))}
    parts = set(given.values())
    if reading.form.period in ("week", "month"):
        return reading.form.period
    if any(part > 12 for _, part in parts):
        return "week"
    if any(part == 12 and (year + 1, 1) in parts for year, part in parts):
        return "month"

    def fitting(unit: str) -> int:
        meant = (Period.of(unit, *pair) for pair in parts if pair[1] and reading.calendar.first_week)
        return sum(not reading.calendar.weeks_outside(period.first, period.last) for period in meant)

    as_weeks, as_months = fitting("week"), fitting("month")
    if bool(as_weeks) != bool(as_months):
        return "week" if as_weeks else "month"
    if not all(text[4:5] == "-" for text in given):
        return None
    if place and as_weeks > as_months:
        text = (
            f"{quoted(min(given))} is read as a month. If it is a week, give the table as {{file: ..., period: week}}."
        )
        reading.problems.warn(place, text, quantities=True)
    return "month"


def _may_be_the_calendars(weeks: dict[int, int], has_letter: bool, calendar: Calendar) -> bool:
    """`weeks` gives each number's week of the horizon, were it a calendar week."""
    assert calendar.first_week
    first = min(weeks.values())
    if 1 in weeks:
        crosses = len(weeks) < 52 and not weeks.keys().isdisjoint(_LAST_WEEKS)
        return (crosses and -_RECENT_WEEKS < first <= 2) or (has_letter and first == 2)
    starts_alike = len(weeks) > 1 and -_RECENT_WEEKS < first <= 2
    fits_only_so = max(weeks) > calendar.weeks and any(1 <= week <= calendar.weeks for week in weeks.values())
    # A W before a number is how calendars write it.
    is_near = min(weeks) >= calendar.first_week.isocalendar().week or 0 < first <= _NEAR_WEEKS
    return starts_alike or fits_only_so or (has_letter and is_near and first <= calendar.weeks)


def _week_numbers(texts: Collection[str], place: Place, reading: Reading) -> str | None:
    """Numbers count from the horizon's first week, unless they wrap over New Year. Warns where they may not."""
    calendar = reading.calendar
    given = {number: text for text in texts if (number := periods.week_number(text)) is not None}
    if reading.form.week_numbers or not calendar.first_week or not given:
        return reading.form.week_numbers
    try:
        weeks = {n: calendar.week(periods.nearest_to_horizon("week", n, calendar).first) for n in given}
    except ValueError:
        return None
    if all(number == week for number, week in weeks.items()):
        return None
    number, last = min(weeks, key=weeks.__getitem__), max(weeks.values())
    crosses = 1 in given and not given.keys().isdisjoint(_LAST_WEEKS) and max(given) > calendar.weeks
    if crosses and last - weeks[number] <= len(given) < 51 and weeks[number] <= calendar.weeks:
        return "calendar"
    if _may_be_the_calendars(weeks, not given[number][0].isdigit(), calendar):
        read, meant = (dates.iso_week(calendar.first_week, week) for week in (number, weeks[number]))
        text = (
            f"{quoted(given[number])} is read as week {number} of the horizon, {read}. If it is {meant}, give the "
            "table as {file: ..., week_numbers: calendar}; if not, with week_numbers: horizon."
        )
        reading.problems.warn(place, text, quantities=True)
    return None


def _month_ends(days: Collection[date]) -> bool:
    return all(day.day == 1 for day in days) or all(day == Period.month(day.year, day.month).last for day in days)


def _dates_are(days: list[date], place: Place, reading: Reading) -> str:
    """What the dates of the column `week` stand for."""
    form, traits = reading.form, reading.declared["week"].traits
    if form.period or not days:
        return form.period or "day"
    if _month_ends(days):
        is_series = len(days) > 2 and all((b - a).days <= 31 for a, b in pairwise(days))
        if len(days) > 1 if Trait.FORECAST in traits else is_series and not reading.column(Trait.ADDS):
            return "month"
        if len(days) > 1 or (Trait.FORECAST in traits and days[0].weekday()):
            text = (
                "all its dates are the first or the last of a month, and each is read as that one day. If they stand "
                "for months, give the table as {file: ..., period: month}; if not, with period: day."
            )
            reading.problems.warn(place, text, quantities=True)
    elif not form.week_starts and len(days) > 1 and all(day.weekday() == 6 for day in days):
        text = (
            "all its dates are Sundays, and each is read as the last day of its week. If weeks start on them, "
            "give the table as {file: ..., week_starts: sunday}; if not, with week_starts: monday."
        )
        reading.problems.warn(place, text, quantities=True)
    return "day"


def _month_starts_after_weeks(meant: dict[Cell, Period | None]) -> dict[Cell, Period]:
    """In a header of dates a week apart and then a month apart, the months."""
    days = sorted(
        (period.first, cell)
        for cell, period in meant.items()
        if period and period.unit == "day" and isinstance(cell, str)
    )
    count = next((n for n in range(len(days)) if days[-1 - n][0].day != 1), 0)
    weeks, months = days[: len(days) - count], days[len(days) - count :]
    if count < 2 or len({day.weekday() for day, _ in weeks}) > 1:
        return {}
    covered = weeks[-1][0] + timedelta(6)
    whole = {cell: Period.month(day.year, day.month) for day, cell in months}
    return {
        cell: replace(month, first=max(month.first, min(month.last, covered + timedelta(1))))
        for cell, month in whole.items()
    }


def settle_weeks(layout: Layout, usual: Spelling, reading: Reading) -> dict[str, Spelling]:
    """The spelling of each column of weeks. The layout's origin gains the periods that its rows name."""
    _with_years(layout, reading)
    spellings, named = {}, {}
    for header in [header for header in layout.cells if reading.declared[header].kind is Kind.WEEK]:
        distinct = set(layout.cells[header])
        texts = {cell_text(cell) for cell in distinct if not isinstance(cell, Period)}
        place = layout.origin.place if layout.across == header else layout.origin.of(None, header)
        theirs = layout.origin.headers.get(header)
        says_month = isinstance(theirs, str) and folded(theirs) == "month" and not reading.form.period
        year_part = "month" if says_month else _year_part(texts, reading, place)
        spelling = replace(usual, year_part=year_part, week_numbers=_week_numbers(texts, place, reading))
        meant = {cell: _period(cell, spelling) for cell in distinct}
        if header == "week":
            days = sorted({period.first for period in meant.values() if period and period.unit == "day"})
            spelling = replace(spelling, dates_are="month" if says_month else _dates_are(days, place, reading))
            meant = {cell: _period(cell, spelling) for cell in distinct}
            if layout.across == header and not reading.form.period and (months := _month_starts_after_weeks(meant)):
                layout.cells[header] = [months.get(cell, cell) for cell in layout.cells[header]]
                meant |= {month: month for month in months.values()}
        spellings[header] = spelling
        if any(meant.values()):
            named[reading.declared[header].field] = list(map(meant.__getitem__, layout.cells[header]))
    layout.origin = replace(layout.origin, periods=named)
    return spellings
